"""Chains with further rates: their stages, words and claims at each. `../rate_table.py` says what changes."""
