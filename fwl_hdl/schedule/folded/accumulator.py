"""The bits of a unit's accumulator, and where each result lies in them.

With planes, the accumulator shifts right. The bits that leave it go into a shift register, as far as some result or
its rounding needs them. Of the rest, one sticky bit tells whether any was set, so that every rounding is exact. The
whole word is, from the top down, the accumulator, those low bits, and the sticky bit.
"""

from functools import cached_property

from fwl_design.graph.equations import Equation
from fwl_design.graph.nodes import Range
from fwl_design.graph.ranges import scaled, summed, times_any
from fwl_hdl.schedule.folded.program import LaneProduct, Program


def _shifted_right(span: Range, bits: int) -> Range:
    return Range(span.low >> bits, span.high >> bits) if bits >= 0 else scaled(span, 1 << -bits)


class Accumulator:
    """The widths of one program's accumulator."""

    def __init__(self, program: Program) -> None:
        self._program = program
        self.plane_bits = program.arithmetic.plane_bits
        # How far each complete sum has been shifted right.
        self._shifted = {row.result: row.plane * self.plane_bits for row in program.rows if row.is_last}
        self.low_bits = max(0, *map(self._low_bits_needed, program.equations))
        self.has_sticky_bit = max(self._shifted.values()) > self.low_bits

    def _low_bits_needed(self, equation: Equation) -> int:
        lowest_bit = 0 if equation.residue else max(equation.quantizer.drop - 1, 0)
        return self._shifted[equation.name] - lowest_bit

    def exponent(self, equation: Equation) -> int:
        """The weight of the whole word's lowest bit in an equation's complete sum, as a power of two."""
        return self._shifted[equation.name] - self.low_bits - self.has_sticky_bit

    def drop(self, equation: Equation) -> int:
        """The low bits of the whole word that an equation's rounding drops."""
        return equation.quantizer.drop - self.exponent(equation)

    def word_range(self, equation: Equation) -> Range:
        """The range of the whole word, when it holds an equation's complete sum."""
        span = _shifted_right(self._program.sum_range(equation), self.exponent(equation))
        return Range(span.low & ~1, span.high | 1) if self.has_sticky_bit else span

    def _product_range(self, product: LaneProduct) -> Range:
        span = self._program.ranges[product.source]
        if len(product.delays) == 2:
            span = summed([span, scaled(span, self._program.pre_adder)])
        part = self._program.arithmetic.part_of(product.loaded) if product.loaded else None
        return times_any(scaled(span, product.coefficient), part)

    def _bits_of_whole_sums(self) -> int:
        """Without shifts a sum may wrap on the way. A result that is known to fit needs only one bit more, its sign."""
        widths = []
        for equation in self._program.equations:
            quantizer = equation.quantizer
            bits = self._program.sum_range(equation).bits
            if equation in self._program.stored_equations and quantizer.overflow is None:
                bits = min(bits, quantizer.drop + quantizer.bits + (quantizer.rounding == "toward-zero"))
            widths.append(bits)
        return max(widths)

    @cached_property
    def bits(self) -> int:
        """The width of the accumulator itself."""
        if not self.plane_bits:
            return self._bits_of_whole_sums()
        bits = self.plane_bits + 1
        span = Range(0, 0)
        for row in self._program.rows:
            if row.is_first:
                span = Range(0, 0)
            elif row.shifts:
                span = _shifted_right(span, self.plane_bits)
            span = summed([span, *(self._product_range(product) for product in row.products if product)])
            bits = max(bits, span.bits)
        return bits

    @property
    def word_bits(self) -> int:
        return self.bits + self.low_bits + self.has_sticky_bit
