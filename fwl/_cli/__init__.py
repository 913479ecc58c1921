"""The command line: it parses the arguments, calls one function of the API, and prints the result."""

from fwl._cli.program import main

__all__ = ["main"]
