"""One folder a page. Only a page's sidebar, cards and tabs import streamlit."""
