"""The model contract, its measures, and a folder for each family of models."""
