"""The samples in a captured word of a core's output."""

from dataclasses import dataclass

from fwl_design.errors import InputError
from fwl_hdl.ip.ports import padded


def _signed(word: int, bus_bits: int, sample_bits: int) -> int:
    """The sample on a bus that may be wider than it, with either zeros or the sign in the bits above."""
    has_zeros_above = bus_bits >= sample_bits and word >> sample_bits == 0
    width = sample_bits if has_zeros_above else bus_bits
    sign = word >> (width - 1)
    return word - (sign << width)


@dataclass(frozen=True)
class Beat:
    """What one handshake of the output carries."""

    bits: int  # Of a sample.
    lanes: int = 1

    @property
    def tdata_bits(self) -> int:
        return self.lanes * padded(self.bits)

    def lane_bits(self, bus_bits: int) -> int | None:
        """The bits of each lane on a bus of this width, which is 0 if the capture does not say.

        None if the bus has one sample at a time. Raises InputError if it has part of a beat.
        """
        if self.lanes == 1 or 0 < bus_bits < 2 * self.bits:
            return None
        if bus_bits == 0 or bus_bits >= self.tdata_bits:
            return padded(self.bits)
        if bus_bits == self.lanes * self.bits:  # Inside the core, lanes have no padding.
            return self.bits
        raise InputError(
            f"its data has {bus_bits} bits, and a beat of {self.lanes} lanes has {self.tdata_bits}; "
            "capture the whole bus, or name it with --data"
        )

    def samples(self, word: int, bus_bits: int) -> list[int]:
        """The samples in a word from a bus of this width, the earliest first."""
        lane_bits = self.lane_bits(bus_bits)
        if lane_bits is None:
            return [_signed(word, bus_bits or max(word.bit_length(), self.bits), self.bits)]
        lanes = [(word >> lane * lane_bits) % (1 << lane_bits) for lane in range(self.lanes)]
        return [_signed(lane, lane_bits, self.bits) for lane in lanes]
