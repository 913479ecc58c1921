"""Recursive Nth-band filters, which change the rate by 3 to 8 in one stage of a chain."""
