"""`Study`, its cache and its saving, free of Streamlit so that a study can be replayed with no browser."""
