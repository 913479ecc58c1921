"""Hardware: a design as an Amaranth component, as Verilog, and as an IP folder. Private; use `fwl`."""
