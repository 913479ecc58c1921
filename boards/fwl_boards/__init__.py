"""Silicon: synthesis figures, bitstreams for boards, and the host's side of their link. Private; use `fwl`."""
