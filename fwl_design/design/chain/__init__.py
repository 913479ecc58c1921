"""Chains of stages: given by hand or planned from a mask, with the words between them and one bound on their error."""
