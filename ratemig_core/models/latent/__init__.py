"""The credit cycle as an unobserved factor: the latent factor intensity model and its Gaussian approximations."""
