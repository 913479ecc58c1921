"""Shared units, in which neighbouring stages of a chain take turns on one lane, one accumulator and one memory.

`lifting.py` finds the sums that each stage must compute, and groups them into jobs. `calls.py` puts the jobs of all
stages in order, and `steps.py` gives each job its rows. `layout.py` works out the hardware, `cost.py` counts it, and
`plans.py` picks the smallest.
"""
