"""What every architecture offers to the core around it."""

from dataclasses import dataclass
from typing import Protocol

from amaranth import Module

from fwl_design.graph.nodes import OUTPUT
from fwl_design.spec.tables import Hardware
from fwl_hdl.blocks.logic import Value
from fwl_hdl.schedule import Register, Schedule

_SHELL_LUTS = 20


@dataclass(frozen=True)
class Cost:
    """Counted on the datapath, before synthesis."""

    architecture: str
    latency: int  # Clocks from the one that takes an input to the first that can deliver its output.
    clocks: int  # For each input, on average and rounded up.
    adders: int
    luts: int  # An estimate for the iCE40, beside the DSP blocks and the memory.
    multipliers: int
    register_bits: int
    longest_path: int  # Adders between registers.
    memory_bits: int = 0


def _complement_luts(plan: Schedule, bits: dict[str, int]) -> int:
    """Adders share a complement only if they read the same wire or register."""
    widths: dict[tuple[str, Register | None], int] = {}
    for each in plan.operations:
        if each.complements_last:
            name, delay = each.inputs[-1]
            source = name, plan.read(name, delay, plan.stage[each.name])
            widths[source] = max(widths.get(source, 0), min(bits[name], each.bits))
    return sum(widths.values())


def cost_of(plan: Schedule, architecture: str, latency: int, clocks: int) -> Cost:
    bits = {operation.name: operation.bits for operation in plan.operations}
    logic = [each for each in plan.operations if each.logic and (each.kind != "multiplier" or each.luts)]
    luts = sum(each.bits * each.cost if each.luts is None else each.luts for each in logic)
    return Cost(
        architecture=architecture,
        latency=latency,
        clocks=clocks,
        adders=sum(operation.kind == "adder" for operation in plan.operations),
        luts=round(luts) + _complement_luts(plan, bits) + _SHELL_LUTS + bits[OUTPUT],
        multipliers=sum(operation.kind == "multiplier" for operation in plan.operations),
        register_bits=sum(bits[register.operation] for register in plan.registers()),
        longest_path=plan.longest_path,
    )


def slot_clocks(hardware: Hardware) -> int:
    """The clocks that one sample at the filter's own rate may take."""
    return max(hardware.clocks_per_sample // hardware.interpolate, 1)


class Engine(Protocol):
    cost: Cost
    decimate: int  # Of its outputs, the core keeps one frame in this many.

    def draw(self, m: Module, port: Value, advance: Value) -> tuple[Value, Value]:
        """Takes samples from the stream `port`, and holds still while `advance` is low. Returns (valid, output)."""
