"""Speed and memory goals as ratios, and statistical studies too long for the tests. Run `make bench`."""
