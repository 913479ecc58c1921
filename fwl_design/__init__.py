"""Numbers: specs, searches, the filter graph and its bit-true model. Private; use `fwl`."""

__version__ = "0.1.0"
