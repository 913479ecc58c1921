"""`python -m fwl` is the command `fwl`."""

import sys

from fwl._cli import main

if __name__ == "__main__":
    sys.exit(main())
