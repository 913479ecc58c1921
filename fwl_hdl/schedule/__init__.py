"""From a graph to a plan: which operation is done in which clock, and on which unit. `scheduler.py` is the way in.

All here is plain data. Nothing imports Amaranth, and nothing knows one structure from another.
"""
