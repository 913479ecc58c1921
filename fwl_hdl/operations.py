"""Each graph node as combinational logic, in the pieces between which a register may go."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Literal

from amaranth import Cat, Const, Mux

from fwl_design.design import Design
from fwl_design.fixed.word import signed_range
from fwl_design.graph.nodes import OUTPUT, Add, Graph, Input, Multiply, Operand, Quantize, Range, Residue, operands
from fwl_design.graph.ranges import ranges, rounded_range, scaled, widths
from fwl_design.structures.fir.coefficients import Fir
from fwl_hdl.blocks.logic import Value

# As Yosys maps products to the iCE40. They serve only the estimate of LUTs.
_DSP_BITS, _LEAST_DSP_PRODUCT_BITS = 16, 11


@dataclass(frozen=True)
class Operation:
    name: str
    inputs: tuple[tuple[str, int], ...]  # (operation, delay in samples)
    bits: int
    cost: int  # In adders' worth of delay.
    logic: Callable[..., Value] | None  # None: driven from outside.
    kind: Literal["adder", "multiplier", "other"] = "other"
    gate: str = "valid"  # The samples that write its registers.
    luts: float | None = None  # Where it is not one for each bit and each adder's worth of delay.
    complements_last: bool = False  # It subtracts its last input, whose complement takes LUTs too.


def _shifted(value: Value, operand: Operand) -> Value:
    return value.shift_left(operand.shift) if operand.shift else value


def low_bits(value: Value, count: int) -> Value:
    """Sign-extended first, if there are too few."""
    return Cat(value, value[-1].replicate(max(count - len(value), 0)))[:count]


def _add(node: Add, left: Value, right: Value | None = None) -> Value:
    if right is None or node.right is None:
        return -_shifted(left, node.left)
    # Below the other operand's lowest bit, an added operand passes straight through: that needs no adder cells.
    if node.right.shift > node.left.shift == 0:
        upper = left.shift_right(node.right.shift)
        total = Cat(low_bits(left, node.right.shift), upper - right if node.right.negate else upper + right)
    elif node.left.shift > node.right.shift == 0 and not node.right.negate:
        total = Cat(low_bits(right, node.left.shift), left + right.shift_right(node.left.shift))
    else:
        left, right = _shifted(left, node.left), _shifted(right, node.right)
        total = left - right if node.right.negate else left + right
    return total.as_signed().shift_right(node.drop)


def _multiply(node: Multiply, value: Value) -> Value:
    return _shifted(value * Const(node.constant), node.operand)


def rounds_up(node: Quantize, value: Value) -> Value:
    """Whether rounding adds one to the value without its low bits."""
    if node.drop == 0 or node.rounding == "floor":
        return Const(0, 1)
    low = low_bits(value, node.drop + 1)
    if node.rounding == "toward-zero":
        return value[-1] & low[:-1].any()
    return low[-2] if node.rounding == "half-up" else low[-2] & Cat(low[:-2], low[-1]).any()


def rounded(node: Quantize, value: Value) -> Value:
    kept = value.shift_right(node.drop)
    return kept if node.drop == 0 or node.rounding == "floor" else kept + rounds_up(node, value)


def residue(node: Quantize, value: Value) -> Value:
    """The dropped bits, less one LSB of the result if it was rounded up."""
    return Cat(low_bits(value, node.drop), rounds_up(node, value)).as_signed()


def saturated(bits: int, value: Value) -> Value:
    if len(value) <= bits:
        return value
    low, high = signed_range(bits)
    head = value[bits - 1 :]
    return Mux(head.all() | ~head.any(), value[:bits].as_signed(), Mux(value[-1], low, high))


def _of_operand(function: Callable[[Quantize, Value], Value], node: Quantize, value: Value) -> Value:
    return function(node, _shifted(value, node.operand))


def quantizer_operations(name: str, node: Quantize, span: Range) -> list[Operation]:
    """Rounding, and then saturation if an operand in this range can need it."""
    inputs = ((node.operand.node, node.operand.delay),)
    logic, cost = partial(_of_operand, rounded, node), int(node.drop > 0 and node.rounding != "floor")
    before = rounded_range(node, span)
    if node.overflow != "saturate" or before.fits(node.bits):
        return [Operation(name, inputs, node.bits, cost, logic)]
    rounding = Operation(f"{name}_rounded", inputs, before.bits, cost, logic)
    return [rounding, Operation(name, ((rounding.name, 0),), node.bits, 1, partial(saturated, node.bits))]


def fir_range(taps: Sequence[int], input_bits: int) -> Range:
    """Of their sum, or of any part of it."""
    by_sign = sum(tap for tap in taps if tap > 0), sum(tap for tap in taps if tap < 0)
    ends = [scaled(Range(*signed_range(input_bits)), total) for total in by_sign]
    return Range(sum(end.low for end in ends), sum(end.high for end in ends))


def fir_output(design: Design, fir: Fir, total: str) -> list[Operation]:
    """From the operation that holds the integer taps' exact sum."""
    data, drop = design.data, fir.taps.fraction_bits - design.data.output_fraction_bits
    node = Quantize(Operand(total, shift=max(-drop, 0)), max(drop, 0), data.rounding, data.output_bits, data.overflow)
    return quantizer_operations(OUTPUT, node, fir_range(fir.taps.values, data.input_bits))


def _only_subtracted(graph: Graph) -> set[str]:
    """Adders whose every reader subtracts them in the same sample."""
    subtracted, others = set[str](), set[str]()
    for node in graph.nodes.values():
        for place, operand in enumerate(operands(node)):
            is_subtracted = isinstance(node, Add) and place == 1 and operand.negate and not operand.delay
            (subtracted if is_subtracted else others).add(operand.node)
    return {name for name in subtracted - others if isinstance(graph.nodes[name], Add)}


def _complemented(logic: Callable[..., Value], flips: tuple[bool, ...], *values: Value) -> Value:
    """`flips` has a flag for each operand, then one for the result."""
    result = logic(*(~value if flip else value for value, flip in zip(values, flips, strict=False)))
    return ~result if flips[-1] else result


def with_complements(graph: Graph, plain: list[Operation]) -> list[Operation]:
    """A carry chain subtracts by adding a complement, which takes a LUT for each bit unless the maker supplies it."""
    flipped, found = _only_subtracted(graph), []

    def renamed(name: str) -> str:
        return f"{name}_not" if name in flipped else name

    for each in plain:
        flips = tuple(name in flipped for name in (*(name for name, _ in each.inputs), each.name))
        if each.logic and any(flips):
            inputs = tuple((renamed(name), delay) for name, delay in each.inputs)
            logic, complements = partial(_complemented, each.logic, flips), each.complements_last and not flips[-2]
            each = replace(each, name=renamed(each.name), inputs=inputs, logic=logic, complements_last=complements)
        found.append(each)
    return found


def _adder_luts(node: Add, bits: int) -> int:
    """One for each bit that does not pass through."""
    passing = max(node.right.shift, node.left.shift * (not node.right.negate)) if node.right else 0
    return max(bits + node.drop - passing, 0)


def _multiplier_luts(node: Multiply, operand_bits: int) -> int:
    """Synthesis splits a wide operand, and builds a small upper product from adders, one for each of its rows."""
    upper, constant_bits = operand_bits - _DSP_BITS, node.constant.bit_length() + 1
    is_in_logic = upper == 1 or (upper > 1 and upper + constant_bits < _LEAST_DSP_PRODUCT_BITS)
    return is_in_logic * min(upper, constant_bits) * (upper + constant_bits)


def operations(graph: Graph, trimmed: bool = True) -> list[Operation]:
    """If `trimmed`, a node keeps only the bits that its readers in the graph use."""
    spans, found = ranges(graph), []
    width = widths(graph, spans) if trimmed else {name: span.bits for name, span in spans.items()}
    for name, node in graph.nodes.items():
        reads = graph.quantizer(node.quantizer) if isinstance(node, Residue) else node
        inputs = tuple((operand.node, operand.delay) for operand in operands(reads))
        match node:
            case Input():
                found.append(Operation(name, (), node.bits, 0, None))
            case Add():
                adder = Operation(name, inputs, width[name], 1, partial(_add, node), "adder")
                subtracts = (node.right or node.left).negate
                found.append(replace(adder, luts=_adder_luts(node, adder.bits), complements_last=subtracts))
            case Multiply():
                logic, luts = partial(_multiply, node), _multiplier_luts(node, width[node.operand.node])
                found.append(Operation(name, inputs, width[name], 2, logic, "multiplier", luts=luts))
            case Residue():
                logic = partial(_of_operand, residue, graph.quantizer(node.quantizer))
                found.append(Operation(name, inputs, width[name], 0, logic))
            case Quantize():
                found += quantizer_operations(name, node, spans[node.operand.node])
    return found
