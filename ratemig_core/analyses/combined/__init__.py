"""The Combined page: one model of the economy, the hidden cycle and momentum, calibrated to a master scale."""
