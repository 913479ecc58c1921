"""Fixed-point words, rounding, and multiplication by shifts and adds."""
