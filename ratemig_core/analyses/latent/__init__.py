"""The Credit cycle page."""
