"""A shared unit in Amaranth: a sequencer, a program, one memory, one multiplier and an accumulator. See `unit.py`."""
