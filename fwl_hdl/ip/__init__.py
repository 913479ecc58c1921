"""The IP folder: its sources, and the files that describe them to people and tools."""
