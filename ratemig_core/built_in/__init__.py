"""Small tables of published figures that ship with RateMig, so that a rating file alone is enough."""
