"""`Scale`, `History` and `Counts`, with the cleaning rules and the ledger."""
