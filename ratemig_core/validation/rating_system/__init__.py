"""The tests of a rating system: discrimination, calibration and stability."""
