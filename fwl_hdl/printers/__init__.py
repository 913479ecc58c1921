"""Verilog and VHDL for people to read, both from one description of an Amaranth component."""
