"""Xilinx 7-series. No router for it comes from pip, so it gives area alone."""

from fwl_hdl.targets.target import CarryChain, Cells, Device, DspBlock, Memories, MemoryShape, Target

XC7 = Target(
    name="xc7",
    devices=(Device("xc7", "Xilinx 7-series", synthesis="synth_xilinx -family xc7 -flatten -noiopad -noclkbuf"),),
    dsp=DspBlock(
        operand_bits=(25, 18),
        piece_bits=17,
        least_product_bits=9,
        has_registers=True,
        has_pre_adder=True,
        has_post_adder=True,
    ),
    lut_inputs=6,
    carry_chain=CarryChain(inverts_an_operand=True, increments_without_luts=True),
    memories=Memories(
        block_shapes=tuple(MemoryShape(16384 >> step, bits) for step, bits in enumerate((1, 2, 4, 9, 18, 36))),
        rom_bits_in_logic=8256,
        lut_ram_shapes=(MemoryShape(32, 6), MemoryShape(64, 3)),
        luts_in_a_ram=4,
        lut_rams_for_a_block=16,
        shift_register_depth=32,
    ),
    cells=Cells(
        luts={
            r"LUT[1-6]|INV|SRLC?\d+E|RAM(32|64)X1S": 1,
            r"RAM(32|64)X1D|RAM128X1S": 2,
            r"RAM(32|64)M|RAM128X1D|RAM256X1S": 4,
        },
        flip_flops={r"FD[RSCP]E": 1},
        dsp_blocks={"DSP48E1": 1},
        block_rams={"RAMB18E1": 1, "RAMB36E1": 2},
    ),
)
