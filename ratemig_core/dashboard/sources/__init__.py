"""Loading files, and confirming how they are read."""
