"""Rating histories from known parameters, and the recipes of the sample data."""
