"""Finding the output stream among a capture's signals."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from fwl_design.errors import InputError

_DATA_NAMES = [r".*m\d*_axis\w*tdata\w*", r"(.*\.)?o_+payload", r".*(out\w*data|data_?out|dout)", ".*data"]
_INDEXED = re.compile(r"(.*?)\s*[\[(<](\d{1,4})(?::(\d{1,4}))?[\])>]")


@dataclass(frozen=True)
class Signals:
    """Names, or their ends, where the usual ones do not find the signals. "none" does without valid or ready."""

    data: str | None = None
    valid: str | None = None
    ready: str | None = None
    clock: str | None = None


class Piece(NamedTuple):
    """A variable of a waveform, or a column of a table, that holds some bits of a bus."""

    place: int  # Among the capture's variables or columns.
    lowest_bit: int
    bits: int  # 0 if the capture does not say.


@dataclass(frozen=True)
class Bus:
    name: str
    pieces: list[Piece]

    def whole(self) -> list[Piece]:
        """From the lowest bit up, and counted from it. Of pieces that overlap, the widest serves."""
        kept: list[Piece] = []
        for piece in sorted(self.pieces, key=lambda each: (each.lowest_bit, -each.bits)):
            end = kept[-1].lowest_bit + max(kept[-1].bits, 1) if kept else piece.lowest_bit
            if piece.lowest_bit > end:
                raise InputError(f"lacks bit {end} of {self.name}; capture the whole bus")
            if piece.lowest_bit == end:
                kept.append(piece)
        return [piece._replace(lowest_bit=piece.lowest_bit - kept[0].lowest_bit) for piece in kept]

    @property
    def bits(self) -> int:
        return sum(piece.bits for piece in self.whole())


def _plain(name: str) -> str:
    return name.strip().lower().replace("/", ".").replace("\\", "")


def buses_of(names: Sequence[str], sizes: Sequence[int] | None = None) -> list[Bus]:
    """A bus may be listed whole, in slices, or bit by bit. `sizes` are the widths, where the capture states them."""
    pieces: dict[str, list[Piece]] = {}
    for place, name in enumerate(map(_plain, names)):
        piece = Piece(place, 0, sizes[place] if sizes else 0)
        if indexed := _INDEXED.fullmatch(name):
            ends = int(indexed[2]), int(indexed[3] or indexed[2])
            width = max(ends) - min(ends) + 1
            if piece.bits in (0, width):  # Otherwise the index picks a word of an array.
                name, piece = indexed[1], Piece(place, min(ends), width)
        pieces.setdefault(name, []).append(piece)
    return [Bus(name, own) for name, own in pieces.items()]


def matching(buses: Sequence[Bus], pattern: str) -> list[Bus]:
    """Those nearest the top of the hierarchy."""
    found = [bus for bus in buses if re.fullmatch(pattern, bus.name)]
    depth = min((bus.name.count(".") for bus in found), default=0)
    return [bus for bus in found if bus.name.count(".") == depth]


def _find(buses: Sequence[Bus], role: str, given: str | None, patterns: list[str]) -> Bus | None:
    if given:
        names = [_plain(given), buses_of([given])[0].name]
        patterns = [rf"(.*\.)?{re.escape(name)}" for name in names]
    for pattern in patterns:
        found = matching(buses, pattern)
        if len(found) > 1:
            raise InputError(f"{role} may be {' or '.join(bus.name for bus in found[:4])}; name it with --{role}")
        if found:
            return found[0]
    return None


def needed(buses: Sequence[Bus], role: str, given: str | None, patterns: list[str]) -> Bus:
    if bus := _find(buses, role, given, patterns):
        return bus
    raise InputError(
        f"has no signal {given or f'that looks like the {role}'}; name one with --{role}. "
        f"It has {', '.join(bus.name for bus in buses[:12])}"
    )


def _flag(buses: Sequence[Bus], role: str, given: str | None, pattern: str) -> Bus | None:
    if given is None:
        return _find(buses, role, None, [pattern])
    return None if given.lower() == "none" else needed(buses, role, given, [])


def stream_of(buses: Sequence[Bus], signals: Signals) -> tuple[Bus, list[Bus]]:
    """The data, and the flags that must be high for a beat."""
    data = needed(buses, "data", signals.data, _DATA_NAMES)
    stem = re.escape(re.sub(r"(.*)(data|payload)\w*$", r"\1", data.name))
    valid = _flag(buses, "valid", signals.valid, rf"{stem}_?(valid|vld)\w*")
    ready = _flag(buses, "ready", signals.ready, rf"{stem}_?(ready|rdy)\w*")
    others = [bus.name for bus in buses if re.search("valid|vld", bus.name)]
    if valid is None and signals.valid is None and others:
        raise InputError(f"cannot tell when {data.name} is valid; give --valid {others[0]}, or --valid none")
    return data, [flag for flag in (valid, ready) if flag]


def signed(word: int, width: int, bits: int) -> int:
    """From a bus that may be wider than the output's `bits`, with either zeros or the sign above them."""
    width = bits if word >> bits == 0 and width >= bits else width
    return word - (word >> width - 1 << width)
