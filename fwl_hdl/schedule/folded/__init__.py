"""Folded cores, in which a few multipliers or adders work through a graph's difference equations.

`convolution.py` and `recursion.py` write programs, `layout.py` works out the hardware that runs one, and `cost.py`
counts it. Start at `program.py`.
"""
