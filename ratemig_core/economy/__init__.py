"""Macro series: their transforms, unit roots, Johansen's tests, the VECM, shocks and scenarios."""
