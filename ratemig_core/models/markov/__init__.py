"""Markov-chain estimators, their intervals and their diagnostics."""
