"""Cascaded integrator-comb (CIC) filters, after Hogenauer 1981."""
