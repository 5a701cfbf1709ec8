"""Files in: each reader turns what users save into the core's own types."""
