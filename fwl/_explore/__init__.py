"""One mask across structures, sizes, word lengths and multiplier styles."""
