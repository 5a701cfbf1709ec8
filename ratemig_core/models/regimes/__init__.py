"""Business-cycle regimes: the mixture of Markov chains."""
