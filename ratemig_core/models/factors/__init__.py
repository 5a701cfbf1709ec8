"""Migration models driven by observable factors, and the transforms that make factors of macro series."""
