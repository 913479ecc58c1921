"""Each graph node as combinational logic, in the pieces between which a register may go."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeAlias

from amaranth import Cat, Const, Mux

from fwl_design.fixed.word import signed_range
from fwl_design.graph.nodes import Add, Graph, Input, Multiply, Operand, Quantize, Residue, operands
from fwl_design.graph.ranges import ranges, rounded_range, widths

Value: TypeAlias = Any  # An Amaranth value.


@dataclass(frozen=True)
class Operation:
    name: str
    inputs: tuple[tuple[str, int], ...]  # (operation, delay in samples)
    bits: int
    cost: int  # In adders' worth of delay.
    logic: Callable[..., Value] | None  # None: driven from outside.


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


def operations(graph: Graph) -> list[Operation]:
    spans = ranges(graph)
    width, found = widths(graph, spans), []
    for name, node in graph.nodes.items():
        reads = graph.quantizer(node.quantizer) if isinstance(node, Residue) else node
        inputs = tuple((operand.node, operand.delay) for operand in operands(reads))
        match node:
            case Input():
                found.append(Operation(name, (), node.bits, 0, None))
            case Add():
                found.append(Operation(name, inputs, width[name], 1, partial(_add, node)))
            case Multiply():
                found.append(Operation(name, inputs, width[name], 2, partial(_multiply, node)))
            case Residue():
                logic = partial(_of_operand, residue, graph.quantizer(node.quantizer))
                found.append(Operation(name, inputs, width[name], 0, logic))
            case Quantize():
                logic, cost = partial(_of_operand, rounded, node), int(node.drop > 0 and node.rounding != "floor")
                before = rounded_range(graph, spans, name)
                if node.overflow == "saturate" and not before.fits(node.bits):
                    found.append(Operation(f"{name}_rounded", inputs, before.bits, cost, logic))
                    inputs, logic, cost = ((f"{name}_rounded", 0),), partial(saturated, node.bits), 1
                found.append(Operation(name, inputs, node.bits, cost, logic))
    return found
