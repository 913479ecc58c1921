"""Evidence: stimulus, testbenches and simulators. Private; use `fwl`."""
