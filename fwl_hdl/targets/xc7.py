"""Xilinx 7-series. No router for it comes from pip, so it gives area alone."""

from fwl_hdl.targets.target import Cells, Device, DspBlock, Target

XC7 = Target(
    name="xc7",
    devices=(Device("xc7", "Xilinx 7-series", synthesis="synth_xilinx -family xc7 -flatten -noiopad -noclkbuf"),),
    dsp=DspBlock(operand_bits=(25, 18), least_product_bits=9),
    block_ram_bits=18 * 1024,
    cells=Cells(
        luts={r"LUT[1-6]|INV|SRLC?\d+E": 1, r"RAM\d+X1D": 2, r"RAM(32|64)M": 4},
        flip_flops={r"FD[RSCP]E": 1},
        dsp_blocks={"DSP48E1": 1},
        block_rams={"RAMB18E1": 1, "RAMB36E1": 2},
    ),
)
