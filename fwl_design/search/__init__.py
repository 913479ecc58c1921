"""Solvers that know nothing of filters."""
