"""Macro series and scenarios."""
