"""Published matrices."""
