"""The frame around the pages, and start-up."""
