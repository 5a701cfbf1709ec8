"""The theme, and the charts that pages share."""
