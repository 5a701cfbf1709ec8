"""Files in, `History` and `Counts` out."""
