"""Constants that synthesis must not look into."""

from collections.abc import Mapping

from amaranth import Const, Module, signed

from fwl_design.fixed.word import signed_bits
from fwl_hdl.blocks.block import Block, Section, output_port

_DESCRIPTION = (
    "The multipliers' constants. They have a module of their own, which synthesis should keep: where Yosys can see "
    "a constant, it trims the product, and then leaves the adders around it out of the DSP block."
)


class Constants(Block):
    """Has an output of each name, with that value."""

    _keeps_hierarchy = True

    def __init__(self, values: Mapping[str, int]) -> None:
        self._values = values
        ports = {name: output_port(signed(signed_bits(value)), "") for name, value in values.items()}
        super().__init__("constants", _DESCRIPTION, ports)

    def elaborate(self, platform: object) -> Module:
        block = Module()
        m = Section(block, "One for each multiplier.").m
        for name, value in self._values.items():
            m.d.comb += getattr(self, name).eq(Const(value, signed(signed_bits(value))))
        return block
