"""What every architecture offers to the core around it."""

from dataclasses import dataclass
from typing import Protocol

from amaranth import Module

from fwl_hdl.operations import Value


@dataclass(frozen=True)
class Cost:
    """Counted on the datapath, before synthesis."""

    architecture: str
    latency: int  # Clocks from the one that takes an input to the first that can deliver its output.
    adders: int
    adder_bits: int
    multipliers: int
    register_bits: int
    longest_path: int  # Adders between registers.
    memory_bits: int = 0


class Engine(Protocol):
    cost: Cost

    def draw(self, m: Module, port: Value, advance: Value) -> tuple[Value, Value]:
        """Takes samples from the stream `port`, and holds still while `advance` is low. Returns (valid, output)."""
