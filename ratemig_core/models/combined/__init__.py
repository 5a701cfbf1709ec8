"""The combined model: the economy, a hidden cycle and momentum in one, with priors and a reference record."""
