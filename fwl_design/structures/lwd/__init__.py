"""Lattice wave digital filters (Yli-Kaakinen and Saramäki 2007): the search, and the structure."""
