"""Frequency responses: computing them, judging them against a target, and what theory says they can reach."""
