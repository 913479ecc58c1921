"""The multiplier of a lane, which is only as wide as that lane's coefficients need."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import NamedTuple, TypeAlias

from fwl_design.fixed import csd
from fwl_design.fixed.word import signed_bits, signed_range, trailing_zeros
from fwl_design.graph.nodes import Range
from fwl_design.graph.ranges import scaled, summed
from fwl_hdl.schedule.folded.digits import DIGIT_BITS, radix4

MOST_MULTIPLES = 1 << DIGIT_BITS


@dataclass(frozen=True)
class DspMultiplier:
    """A `*`. Each coefficient goes in without some low zero bits, and the product is shifted back by as many."""

    shift_of: Mapping[int, int]  # For each coefficient.
    loaded_bits: int = 0  # If set, the factors come from a memory, and a row's coefficient gives only its shift.

    stages = 1
    has_carry = False

    @cached_property
    def shifts(self) -> list[int]:
        return sorted(set(self.shift_of.values()))

    @cached_property
    def coefficient_bits(self) -> int:
        own_bits = signed_bits(*(coefficient >> shift for coefficient, shift in self.shift_of.items()))
        return self.loaded_bits or max(own_bits, 2)

    def columns(self, coefficient: int) -> dict[str, int]:
        """What the program's table holds for a coefficient, which is 0 in an idle row."""
        shift = self.shift_of.get(coefficient, self.shifts[0])
        columns = {} if self.loaded_bits else {"coefficient": coefficient >> shift}
        if len(self.shifts) > 1:
            columns["scale"] = self.shifts.index(shift)
        return columns

    def product_bits(self, operand_bits: int) -> int:
        return operand_bits + self.coefficient_bits + self.shifts[-1]


class Digit(NamedTuple):
    """One partial product: the operand times one of a few multiples, times 2^shift."""

    name: str  # Of the table's column that picks the multiple.
    shift: int
    multiples: tuple[int, ...]  # Each is 0, or a power of two with either sign.

    @property
    def can_be_negative(self) -> bool:
        return min(self.multiples) < 0

    @property
    def growth(self) -> int:
        """The bits by which the partial product is wider than the operand. A negative one is only inverted."""
        return max(map(abs, self.multiples)).bit_length() - 1


@dataclass(frozen=True)
class LogicMultiplier:
    """A partial product for each digit, and a tree of adders."""

    digits: tuple[Digit, ...]

    @property
    def stages(self) -> int:
        return len(self.digits).bit_length()

    @property
    def has_carry(self) -> bool:
        """Whether a product can lack a 1. Those of all digits but the lowest come in at the tree's adders."""
        return self.digits[0].can_be_negative

    def columns(self, coefficient: int) -> dict[str, int]:
        """What the program's table holds for a coefficient, which is 0 in an idle row."""
        if len(self.digits) == 1:
            values = [coefficient >> self.digits[0].shift]
        else:
            by_place = radix4(coefficient >> self.digits[0].shift)
            values = [by_place.get((digit.shift - self.digits[0].shift) // DIGIT_BITS, 0) for digit in self.digits]
        # An idle row's operand counts as 0, so any multiple will do for it.
        return {
            digit.name: digit.multiples.index(value) if coefficient else 0
            for digit, value in zip(self.digits, values, strict=True)
            if len(digit.multiples) > 1
        }

    def product_bits(self, operand_bits: int) -> int:
        product = whole_product(self, operand_bits)
        return product.bits + product.shift


Multiplier: TypeAlias = DspMultiplier | LogicMultiplier


class PartialSum(NamedTuple):
    """The sum of some neighbouring partial products, divided by 2^shift."""

    first: int  # The numbers of its lowest and its highest digit.
    last: int
    shift: int
    span: Range
    carry: str  # The name of the partial product whose missing 1 it still lacks, if that can be negative.

    @property
    def name(self) -> str:
        return f"partial{self.first}" if self.first == self.last else f"partials{self.first}to{self.last}"

    @property
    def bits(self) -> int:
        return self.span.bits


def leaves(multiplier: LogicMultiplier, operand_bits: int) -> list[PartialSum]:
    """The partial products."""
    sums = []
    for number, digit in enumerate(multiplier.digits):
        span = Range(*signed_range(operand_bits + digit.growth))
        sums.append(PartialSum(number, number, digit.shift, span, f"partial{number}" if digit.can_be_negative else ""))
    return sums


def joined(low: PartialSum, high: PartialSum) -> PartialSum:
    """The sum of two neighbours. Its adder also takes the higher one's missing 1."""
    with_carry = Range(high.span.low, high.span.high + bool(high.carry))
    return low._replace(last=high.last, span=summed([low.span, scaled(with_carry, 1 << high.shift - low.shift)]))


def tree_stages(sums: Sequence[PartialSum]) -> list[list[Sequence[PartialSum]]]:
    """The groups that each stage of the tree adds up. They are pairs, and one that is left over joins the last."""
    stages = []
    while len(sums) > 1:
        starts = range(0, len(sums) - 1, 2)
        groups = [sums[start : start + 2] for start in starts[:-1]] + [sums[starts[-1] :]]
        stages.append(groups)
        sums = [reduce(joined, group) for group in groups]
    return stages


def whole_product(multiplier: LogicMultiplier, operand_bits: int) -> PartialSum:
    """The sum at the root of the tree."""
    return reduce(joined, leaves(multiplier, operand_bits))


def only_shifts(coefficients: Collection[int]) -> bool:
    """Whether one partial product, with no adder, serves for these different coefficients."""
    return len(coefficients) <= MOST_MULTIPLES and all(csd.terms(coefficient) == 1 for coefficient in coefficients)


def logic_multiplier(coefficients: Collection[int]) -> LogicMultiplier:
    """The multiplier of adders for these different non-zero coefficients."""
    zeros = min(map(trailing_zeros, coefficients))
    values = [coefficient >> zeros for coefficient in coefficients]
    if only_shifts(values):
        return LogicMultiplier((Digit("digit", zeros, tuple(sorted(values))),))
    recoded = [radix4(value) for value in values]
    digits = []
    for number, place in enumerate(sorted(set().union(*recoded))):
        multiples = tuple(sorted({by_place.get(place, 0) for by_place in recoded}))
        digits.append(Digit(f"digit{number}", zeros + DIGIT_BITS * place, multiples))
    return LogicMultiplier(tuple(digits))


def most_logic_stages(coefficients: Collection[int]) -> int:
    """A bound on the stages of `logic_multiplier`, whichever of these coefficients it gets."""
    if only_shifts(coefficients):
        return 1
    zeros = min(map(trailing_zeros, coefficients))
    # Some of them may share more low zeros. Their digits then lie elsewhere, and reach no further.
    places = 1 + max(max(radix4(coefficient >> zeros)) for coefficient in coefficients)
    return places.bit_length()
