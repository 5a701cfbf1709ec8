"""The Loan book page."""
