"""What the pages compute, cached and free of Streamlit, so that a study can be replayed without a browser."""
