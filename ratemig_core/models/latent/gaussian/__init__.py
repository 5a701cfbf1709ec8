"""The Gaussian approximations of the latent cycle, fitted by the Kalman filter."""
