"""Loans and bonds on the paths of matrices: allowance, stress, revaluation and management actions."""
