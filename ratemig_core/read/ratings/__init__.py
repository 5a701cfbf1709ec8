"""Rating histories and scales."""
