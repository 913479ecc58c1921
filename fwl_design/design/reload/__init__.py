"""Cores that take new settings while they run. Each setting is a whole design, with its own claims and its packet.

`designer.retuned` makes one, and `same_core.py` beside it tells whether one is for a core.
"""
