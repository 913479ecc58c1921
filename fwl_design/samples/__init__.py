"""Sample files, read and written in blocks."""
