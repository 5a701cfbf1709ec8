"""The Momentum page."""
