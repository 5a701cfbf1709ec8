"""Counts made in a database."""
