"""Operations for a change of rate that compute no stuffed zero and no discarded output. Delays count slots."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from amaranth import Cat, Const, Mux, signed

from fwl_design.design import Design
from fwl_design.fixed.word import signed_bits
from fwl_design.graph.builder import Builder, Wire
from fwl_design.graph.nodes import INPUT
from fwl_design.structures.fir.coefficients import Fir
from fwl_design.structures.fir.graph import BLOCK
from fwl_design.structures.lwd.coefficients import Lwd
from fwl_design.structures.lwd.graph import BRANCHES
from fwl_hdl.blocks.logic import Value, selected
from fwl_hdl.operations import Operation, fir_output, fir_range, low_bits, operations

PHASE, ODD = "phase", "odd"


def _pick(wires: Sequence[Wire | None], sources: list[str], bits: int, phase: Value, *values: Value) -> Value:
    """The phase's product. A negative one is inverted, and a bit below it tells the adder to add the missing 1."""
    choices = []
    for wire in wires:
        product = low_bits(values[sources.index(wire.node)].shift_left(-wire.fraction_bits), bits) if wire else None
        choices.append(Const(0, bits + 1) if wire is None else Cat(1, ~product) if wire.negate else Cat(0, product))  # type: ignore[operator]
    return selected(phase, choices).as_signed()


def _multiplied(constants: Sequence[int], phase: Value, sample: Value) -> Value:
    constant = selected(phase, [Const(value, signed(signed_bits(*constants))) for value in constants])
    return (sample * constant).shift_left(1)


def _plus(picked: Value, other: Value = 0) -> Value:
    return (picked + Cat(picked[0], Const(0, 1) if isinstance(other, int) else other).as_signed()).shift_right(1)


def _accumulated(picked: Value, phase: Value, own: Value, later: Value | None = None) -> Value:
    """After the input that ends an output, each sum moves on to the next accumulator."""
    return _plus(picked, Mux(phase == 1, Const(0, signed(1)) if later is None else later, own))


def _products(design: Design, source: str, groups: list[list[int]]) -> list[Operation]:
    """For each group of taps, one for each phase: "pick0", "pick1" and so on."""
    bits, found = design.data.input_bits, []
    builder = Builder(bits, False, {BLOCK: design.adder_graph}, {})
    wires = builder.products(BLOCK, builder.input, (tap for group in groups for tap in group), 0)

    def renamed(name: str) -> str:
        return source if name == INPUT else name

    if design.hardware.multiplier != "dsp":
        block = operations(builder.graph(), trimmed=False)[1:]
        found = [replace(each, inputs=tuple((renamed(name), 0) for name, _ in each.inputs)) for each in block]
    for index, group in enumerate(groups):
        width = bits + max(map(abs, group)).bit_length() + 1
        if design.hardware.multiplier == "dsp" and any(group):
            inputs, logic = [source], partial(_multiplied, group)
            found.append(Operation(f"pick{index}", ((PHASE, 0), (source, 0)), width + 1, 2, logic, "multiplier"))
        else:
            inputs = sorted({wires[tap].node for tap in group if tap})
            logic = partial(_pick, [wires.get(tap) for tap in group], inputs, width)
            found.append(
                Operation(f"pick{index}", ((PHASE, 0), *((renamed(name), 0) for name in inputs)), width + 1, 1, logic)
            )
    return found


def fir(design: Design, coefficients: Fir) -> list[Operation]:
    """Transposed, with one adder for each group of as many taps as there are phases."""
    hardware, bits = design.hardware, design.data.input_bits
    stuffs = hardware.interpolate > 1
    count, taps = hardware.interpolate if stuffs else hardware.decimate, list(coefficients.taps.values)
    taps = taps[: max(k for k, tap in enumerate(taps) if tap) + 1]
    taps += [0] * (-len(taps) % count)
    # An interpolator's phase p uses tap p of each group. A decimator's input is −p before the output that it ends in.
    groups = [
        [taps[start + (p if stuffs else -p % count)] for p in range(count)] for start in range(0, len(taps), count)
    ]
    found = [Operation(INPUT, (), bits, 0, None), Operation(PHASE, (), count.bit_length() + 1, 0, None)]
    if stuffs:
        inputs = (PHASE, 0), (INPUT, 0), ("held", 1)
        found.append(Operation("held", inputs, bits, 1, lambda phase, new, old: Mux(phase == 0, new, old)))
    found += _products(design, "held" if stuffs else INPUT, groups)
    for index in reversed(range(len(groups))):
        name, width = f"sum{index}", fir_range(taps[index * count :], bits).bits
        later = [(f"sum{index + 1}", count if stuffs else 1)] * (index + 1 < len(groups))
        own, logic = ([], partial(_plus)) if stuffs else ([(PHASE, 0), (name, 1)], partial(_accumulated))
        found.append(Operation(name, ((f"pick{index}", 0), *own, *later), width, 1, logic, "adder"))
    return found + fir_output(design, coefficients, "sum0")


def _ancestors(name: str, by_name: dict[str, Operation]) -> set[str]:
    found, waiting = set(), [name]
    while waiting:
        if (name := waiting.pop()) not in found and name != INPUT:
            found.add(name)
            waiting += [source for source, _ in by_name[name].inputs]
    return found


def is_half_band(lwd: Lwd) -> bool:
    """The first branch is z⁻¹ times a function of z², and the second a function of z²."""
    odd = [[word.values for word in branch if len(word.values) == 1] for branch in lwd.branches]
    first = lwd.branches[0][:1]
    return odd == [[(0,)], []] and len(first[0].values) == 1 and not any(w.values[-1] for b in lwd.branches for w in b)


def _branch_end(stuffs: bool, value: Value, odd: Value) -> Value:
    return Mux(odd, Const(0, signed(1)), value) if stuffs else value


def half_band(plain: list[Operation], stuffs: bool) -> list[Operation]:
    """Each branch works on every other slot, with half its delays. The first one's z⁻¹ moves to its output.

    An interpolator's branches both take the even slots, since the odd ones are 0; a decimator's take turns.
    """
    by_name = {operation.name: operation for operation in plain}
    found, ends = [by_name[INPUT], Operation(ODD, (), 1, 0, None)], {}
    for end, delay in by_name[BRANCHES].inputs:
        members = [each for each in plain if each.name in _ancestors(end, by_name)]
        reads = [(end, delay), *(pair for each in members for pair in each.inputs)]
        lag = next(d % 2 for name, d in reads if name == INPUT)
        gate, own = "odd" if lag and not stuffs else "even", f"branch{2 - lag}"

        def halved(name: str, delay: int, own: str = own) -> tuple[str, int]:
            return own if name == INPUT else name, delay // 2

        found.append(Operation(own, ((INPUT, 0),), by_name[INPUT].bits, 0, lambda x: x, gate=gate))
        found += [replace(each, inputs=tuple(halved(*pair) for pair in each.inputs), gate=gate) for each in members]
        logic = partial(_branch_end, stuffs)
        found.append(Operation(f"{own}_end", (halved(end, delay), (ODD, 0)), by_name[end].bits, int(stuffs), logic))
        ends[end, delay] = f"{own}_end", lag
    rest = plain[plain.index(by_name[BRANCHES]) :]
    return [*found, replace(rest[0], inputs=tuple(ends[pair] for pair in rest[0].inputs)), *rest[1:]]
