"""Comparing models: an expanding-window backtest, its scores, and the test of a lead."""
