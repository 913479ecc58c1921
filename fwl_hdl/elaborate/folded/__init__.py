"""A folded unit in Amaranth: a sequencer, lanes with their tables and memories, and an accumulator. See `unit.py`."""
