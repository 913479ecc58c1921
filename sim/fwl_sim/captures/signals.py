"""Finding the output stream among a capture's signals."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

from fwl_design.errors import InputError

# Patterns for the name of the output's data, the likeliest first.
_DATA_NAMES = [r".*m\d*_axis\w*tdata\w*", r"(.*\.)?o_+payload", r".*(out\w*data|data_?out|dout)", ".*data"]
# A name with the index of a bit or a slice, as in data[7:0], data(3) or data<3>.
_INDEXED = re.compile(r"(?P<name>.*?)\s*[\[(<](?P<left>\d{1,4})(?::(?P<right>\d{1,4}))?[\])>]")


@dataclass(frozen=True)
class Signals:
    """The names, or their ends, that a user has given for the signals. "none" does without valid or ready."""

    data: str | None = None
    valid: str | None = None
    ready: str | None = None
    clock: str | None = None


@dataclass(frozen=True)
class Piece:
    """A variable of a waveform, or a column of a table, that holds some bits of a bus."""

    index: int  # Among the capture's variables or columns.
    lowest_bit: int
    bits: int  # 0 if the capture does not say.


@dataclass(frozen=True)
class Bus:
    """A signal, and all the pieces of it that a capture holds."""

    name: str
    pieces: list[Piece]

    def whole(self) -> list[Piece]:
        """The pieces that make up the bus, from its lowest bit, which becomes bit 0. Where some overlap, the widest."""
        pieces = sorted(self.pieces, key=lambda piece: (piece.lowest_bit, -piece.bits))
        base = pieces[0].lowest_bit
        next_bit = base
        kept = []
        for piece in pieces:
            if piece.lowest_bit > next_bit:
                raise InputError(f"lacks bit {next_bit} of {self.name}; capture the whole bus")
            if piece.lowest_bit == next_bit:
                kept.append(replace(piece, lowest_bit=piece.lowest_bit - base))
                next_bit += max(piece.bits, 1)
        return kept

    @property
    def bits(self) -> int:
        return sum(piece.bits for piece in self.whole())


def buses_of(names: Sequence[str], sizes: Sequence[int] | None = None) -> list[Bus]:
    """Groups signals into buses, which may be listed whole, in slices, or bit by bit. `sizes` are the stated widths."""
    pieces_by_bus: dict[str, list[Piece]] = {}
    for index, name in enumerate(names):
        bus_name, piece = _piece_of(_plain(name), index, stated_bits=sizes[index] if sizes else 0)
        pieces_by_bus.setdefault(bus_name, []).append(piece)
    return [Bus(name, pieces) for name, pieces in pieces_by_bus.items()]


def stream_of(buses: Sequence[Bus], signals: Signals) -> tuple[Bus, list[Bus]]:
    """The data, and the flags that must be high for a beat."""
    data = required(buses, "data", signals.data, _DATA_NAMES)
    stem = re.escape(re.sub(r"(.*)(data|payload)\w*$", r"\1", data.name))
    valid = _flag(buses, "valid", signals.valid, rf"{stem}_?(valid|vld)\w*")
    ready = _flag(buses, "ready", signals.ready, rf"{stem}_?(ready|rdy)\w*")
    other_valids = [bus.name for bus in buses if re.search("valid|vld", bus.name)]
    if valid is None and signals.valid is None and other_valids:
        raise InputError(f"cannot tell when {data.name} is valid; give --valid {other_valids[0]}, or --valid none")
    return data, [flag for flag in (valid, ready) if flag]


def matching(buses: Sequence[Bus], pattern: str) -> list[Bus]:
    """Of the buses whose names match, those nearest the top of the hierarchy."""
    matches = [bus for bus in buses if re.fullmatch(pattern, bus.name)]
    least_depth = min((bus.name.count(".") for bus in matches), default=0)
    return [bus for bus in matches if bus.name.count(".") == least_depth]


def required(buses: Sequence[Bus], role: str, given_name: str | None, patterns: list[str]) -> Bus:
    """The bus of the given name, or else the first that a pattern finds. Raises InputError if there is none."""
    if given_name:
        spellings = [_plain(given_name), buses_of([given_name])[0].name]  # With its index, and without.
        patterns = [rf"(.*\.)?{re.escape(spelling)}" for spelling in spellings]
    bus = _first_match(buses, role, patterns)
    if bus is None:
        wanted = given_name or f"that looks like the {role}"
        listed = ", ".join(other.name for other in buses[:12])
        raise InputError(f"has no signal {wanted}; name one with --{role}. It has {listed}")
    return bus


def _plain(name: str) -> str:
    """A name in lower case, with dots between its scopes and no escapes."""
    return name.strip().lower().replace("/", ".").replace("\\", "")


def _piece_of(name: str, index: int, stated_bits: int) -> tuple[str, Piece]:
    """The name of the bus that a signal belongs to, and which piece of it that is."""
    indexed = _INDEXED.fullmatch(name)
    if indexed:
        left = int(indexed["left"])
        right = int(indexed["right"] or left)
        bits = abs(left - right) + 1
        if stated_bits in (0, bits):  # Otherwise the index picks a word of an array.
            return indexed["name"], Piece(index, lowest_bit=min(left, right), bits=bits)
    return name, Piece(index, lowest_bit=0, bits=stated_bits)


def _first_match(buses: Sequence[Bus], role: str, patterns: list[str]) -> Bus | None:
    for pattern in patterns:
        matches = matching(buses, pattern)
        if len(matches) > 1:
            raise InputError(f"{role} may be {' or '.join(bus.name for bus in matches[:4])}; name it with --{role}")
        if matches:
            return matches[0]
    return None


def _flag(buses: Sequence[Bus], role: str, given_name: str | None, pattern: str) -> Bus | None:
    """The stream's valid or ready, which it need not have."""
    if given_name is None:
        return _first_match(buses, role, [pattern])
    if given_name.lower() == "none":
        return None
    return required(buses, role, given_name, [])
