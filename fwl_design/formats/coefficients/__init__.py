"""Reading coefficient files. `read.py` tells a file's format, and each format gives an `Imported` filter."""
