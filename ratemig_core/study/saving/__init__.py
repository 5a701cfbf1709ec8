"""A study as a file and as an address."""
