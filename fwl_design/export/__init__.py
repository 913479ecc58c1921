"""Writing a design's coefficients for other tools."""
