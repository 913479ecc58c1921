"""One run of a testbench: its samples, its packets and its stalls."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from fwl_design.arrays import Array
from fwl_design.design import Design


@dataclass(frozen=True)
class Packet:
    """Words for the config stream, and their place among a run's inputs."""

    place: int  # How many inputs are taken no later than its last word. All others come after that.
    words: tuple[int, ...]
    setting: Design | None  # What it loads. None if it must change nothing.
    has_last: bool = True  # False for the start of a packet, which a reset then drops.


@dataclass(frozen=True)
class Run:
    """The inputs from a reset to the last output; or, if `cut`, to a reset while samples are still inside the core."""

    label: str
    samples: Array | Iterator[Array]  # A long file comes in blocks.
    input_stalls: int = 0  # Percent of clocks.
    output_stalls: int = 0
    cut: bool = False
    packets: tuple[Packet, ...] = ()  # In the order of their places. A run that has some has its samples in one array.
    config_stalls: int = 0

    def blocks(self) -> Iterator[Array]:
        """The samples in blocks. Each packet follows one of them, so some may be empty."""
        if isinstance(self.samples, np.ndarray):
            return iter(np.split(self.samples, [packet.place for packet in self.packets]))
        return self.samples
