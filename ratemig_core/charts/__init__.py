"""Plotly figures from results, in one theme."""
