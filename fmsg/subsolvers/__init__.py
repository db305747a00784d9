"""Ways to solve step 3, each an `algorithm.Subsolver`."""
