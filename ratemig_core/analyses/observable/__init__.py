"""The Macro factors page."""
