"""A lane's multiplier, as stages of its pipeline: a `*`, or partial products and a tree of adders."""

from collections.abc import Sequence
from typing import NamedTuple

from amaranth import Cat, Const, Mux, Value, signed

from fwl_hdl.blocks.block import Section
from fwl_hdl.blocks.logic import choice, shifted_left
from fwl_hdl.blocks.rounding import low_bits
from fwl_hdl.elaborate.folded.row_pipeline import RowPipeline
from fwl_hdl.schedule.folded.engine import Engine
from fwl_hdl.schedule.folded.lanes import Lane
from fwl_hdl.schedule.folded.multipliers import (
    Digit,
    DspMultiplier,
    LogicMultiplier,
    PartialSum,
    joined,
    leaves,
    tree_stages,
    whole_product,
)


class Addend(NamedTuple):
    """value + carry. A negative multiple is only inverted, and the adder that takes it adds the missing 1."""

    value: Value
    carry: Value | None = None


def added(total: Value, addend: Addend) -> Value:
    """A value plus an addend, in one adder."""
    return total + addend.value if addend.carry is None else total + addend.value + addend.carry


def _multiply_in_dsp(row: RowPipeline, operand: str, most_bits: int) -> None:
    """Adds the stage that makes `product`."""
    row.next_stage("the multiplier")
    product = row[operand] * row["coefficient"]
    row.register("product", product, signed(min(len(product), most_bits)))


def _dsp_product(section: Section, row: RowPipeline, multiplier: DspMultiplier, most_bits: int) -> Addend:
    """The product, with the low zeros that were left out of its coefficient."""
    options = {index: shifted_left(row["product"], shift) for index, shift in enumerate(multiplier.shifts)}
    if len(options) == 1:
        return Addend(options[0])
    return Addend(choice(section, "scaled", signed(most_bits), row["scale"], options))


def _multiple(operand: Value, multiple: int) -> Value:
    if multiple == 0:
        return Const(0)
    shifted = shifted_left(operand, abs(multiple).bit_length() - 1)
    return ~shifted if multiple < 0 else shifted


def _partial_product(section: Section, row: RowPipeline, digit: Digit, leaf: PartialSum, operand: str) -> None:
    """The multiple of the operand that a digit picks. It is 0 if the lane has left a stale operand to it."""
    options = {index: _multiple(row[operand], multiple) for index, multiple in enumerate(digit.multiples)}
    shape = signed(leaf.bits)
    value = options[0]
    is_negative: Value = Const(1)
    if len(options) > 1:
        remark = f"The operand times {', '.join(map(str, digit.multiples))}"
        value = choice(section, f"{digit.name}_multiple", shape, row[digit.name], options, remark=remark)
        negative_multiples = sum(multiple < 0 for multiple in digit.multiples)
        if negative_multiples < len(options):
            is_negative = row[digit.name] < negative_multiples
    if "exists" in row and "operand" not in row:
        value = Mux(row["exists"], value, 0)
        is_negative = row["exists"] if isinstance(is_negative, Const) else row["exists"] & is_negative
    row.register(leaf.name, value, shape)
    if digit.can_be_negative:
        row.register(f"{leaf.name}_carry", is_negative, remark="The 1 that an inverted multiple lacks")


def _add_group(section: Section, row: RowPipeline, group: Sequence[PartialSum]) -> None:
    """Adds neighbouring sums, each with one adder. The bits below the higher addend pass that adder by."""
    total, *higher = group
    value = row[total.name]
    for high in higher:
        gap = high.shift - total.shift
        carry = row[f"{high.carry}_carry"] if high.carry else None
        upper = added(value.shift_right(gap), Addend(row[high.name], carry))
        value = Cat(low_bits(value, gap), upper).as_signed()
        total = joined(total, high)
        if high is not higher[-1]:
            value = section.wire(total.name, value, signed(total.bits))
    row.register(total.name, value, signed(total.bits))


def _multiply_in_logic(row: RowPipeline, multiplier: LogicMultiplier, operand: str, operand_bits: int) -> PartialSum:
    """Adds the stages that multiply with adders. Returns the sum that holds the product."""
    section = row.next_stage("each digit picks a multiple of the operand. A negative one is only inverted")
    partial_products = leaves(multiplier, operand_bits)
    for digit, leaf in zip(multiplier.digits, partial_products, strict=True):
        _partial_product(section, row, digit, leaf, operand)
    for groups in tree_stages(partial_products):
        section = row.next_stage("neighbouring partial products are added")
        for group in groups:
            _add_group(section, row, group)
    return whole_product(multiplier, operand_bits)


def _logic_product(row: RowPipeline, product: PartialSum) -> Addend:
    """The product at its place. Its carry also fills the bits below, so that it can come in at the bottom."""
    if not product.carry:
        return Addend(shifted_left(row[product.name], product.shift))
    carry = row[f"{product.carry}_carry"]
    return Addend(Cat(carry.replicate(product.shift), row[product.name]).as_signed(), carry)


def prepare_operand(row: RowPipeline, engine: Engine, lane: Lane) -> str:
    """Adds the stages between the memories and the multiplier, if any. Returns the name of what they give."""
    if not lane.registers_operand:
        return "sample"
    row.next_stage("0 takes the place of an operand that does not exist")
    for port in lane.ports:
        operand = Mux(row[lane.named("exists", port)], row[lane.named("sample", port)], 0)
        row.register(lane.named("operand", port), operand, signed(engine.word_bits))
    if not lane.has_pre_adder:
        return "operand"
    row.next_stage("the pre-adder joins the two samples that share a coefficient")
    first, second = (row[lane.named("operand", port)] for port in lane.ports)
    row.register("pair", first + second if engine.program.pre_adder > 0 else first - second)
    return "pair"


def multiply(row: RowPipeline, engine: Engine, lane: Lane, operand: str, last_heading: str) -> tuple[Section, Addend]:
    """Adds the stages from the named operand to its product. Returns the stage that has it, and the product."""
    multiplier = lane.multiplier
    if isinstance(multiplier, DspMultiplier):
        _multiply_in_dsp(row, operand, engine.product_bits(lane))
        section = row.next_stage(last_heading)
        return section, _dsp_product(section, row, multiplier, engine.product_bits(lane))
    product = _multiply_in_logic(row, multiplier, operand, engine.operand_bits(lane))
    section = row.next_stage(last_heading)
    return section, _logic_product(row, product)
