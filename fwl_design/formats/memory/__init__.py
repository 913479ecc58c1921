"""The contents of a memory, as taps or as samples: Xilinx .coe, Intel .mif and .hex, and $readmemh text."""
