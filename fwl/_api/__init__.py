"""The functions that `fwl` exports, one for each command. They raise errors, and never print."""
