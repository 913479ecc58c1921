"""Plans for the parts of a chain that change with its rate. `fwl_design/design/rate_table.py` says what changes."""
