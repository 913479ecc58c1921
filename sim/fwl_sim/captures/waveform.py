"""The beats of a stream in a VCD waveform, which pyvcd's tokenizer reads."""

import io
import re
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import Any, TextIO

from vcd.reader import Token, TokenKind, VarDecl, VCDParseError, tokenize

from fwl_design.errors import InputError
from fwl_sim.captures.signals import Bus, Signals, buses_of, matching, needed, signed, stream_of

_CHARACTERS = 1 << 20
_LONGEST_HEADER = 1 << 26
_RESETS = {"aresetn": 0, "resetn": 0, "reset_n": 0, "rst_n": 0, "rstn": 0, "rst": 1, "reset": 1}  # The active level.

# pyvcd keeps to IEEE 1364. Simulators add scopes, types and attributes of their own, and VHDL's nine levels.
_AS_IN_THE_STANDARD = {
    r"(?s)(?<!\S)\$(?:date|version|comment|timescale|timezero|attrbegin|attrend)\s.*?\$end(?!\S)": "",
    r"(?<!\S)\$scope\s+\S+\s+(?:\$end|\$\S+\s+\$end)": "$scope module root $end",
    r"(?<!\S)\$scope\s+\S+": "$scope module",
    r"(?<!\S)\$var\s+\S+": "$var wire",
}
_WITH_NINE_LEVELS = re.compile(r"(?mi)^[ \t]*(?:b[01xz]*[uwhl-]\S*|[uwhl-](?=\S))")
_FOUR_LEVELS = str.maketrans("hHlLuUwW-", "1100xxxxx")

_Values = dict[str, int | None]  # By a variable's code. None where a bit is undefined.


class _Bytes(io.RawIOBase):
    """Pieces of text as the binary stream that the tokenizer takes."""

    def __init__(self, texts: Iterable[str]) -> None:
        self._pieces = (io.BytesIO(text.encode("ascii", "replace")) for text in texts)
        self._piece = io.BytesIO()

    def readinto(self, buffer: Any) -> int:
        while not (count := self._piece.readinto(buffer)):
            piece = next(self._pieces, None)
            if piece is None:
                break
            self._piece = piece
        return count


def _tokens(texts: Iterable[str]) -> Iterator[Token]:
    try:
        yield from tokenize(_Bytes(chain(texts, "\n")))
    except InputError:
        raise
    except (VCDParseError, ValueError) as error:
        reason = re.sub(r"^\d+:\d+: ", "", str(error))[:80]
        raise InputError(f"is not a readable VCD file ({reason}); dump it again") from None


def _chunks(file: TextIO) -> Iterator[str]:
    """Each ends with a line."""
    while lines := file.readlines(_CHARACTERS):
        yield "".join(lines)


def _header(chunks: Iterator[str]) -> tuple[str, str]:
    """The definitions, and the text that was read beyond them."""
    text = ""
    for chunk in chunks:
        text += chunk
        if end := re.search(r"\$enddefinitions\s+\$end", text):
            return text[: end.start()], text[end.end() :]
        if len(text) > _LONGEST_HEADER:
            break
    raise InputError("has no $enddefinitions; the file may be cut off")


def _variables(header: str) -> list[tuple[str, VarDecl]]:
    """Each with its whole path."""
    for pattern, replacement in _AS_IN_THE_STANDARD.items():
        header = re.sub(pattern, replacement, header)
    scopes: list[str] = []
    variables = []
    for token in _tokens([header]):
        if token.kind is TokenKind.SCOPE:
            scopes.append(token.scope.ident)
        elif token.kind is TokenKind.UPSCOPE:
            scopes = scopes[:-1]
        elif token.kind is TokenKind.VAR:
            variables.append((".".join([*scopes, token.var.ref_str]), token.var))
    return variables


def _changes(chunks: Iterable[str], codes: set[str]) -> Iterator[Token]:
    """Lines that only change another variable are passed over first, since the tokenizer is slow."""
    wanted = "|".join(map(re.escape, [*codes, "$end"]))
    unwanted = re.compile(rf"(?m)^(?:[bBrRsS]\S*[ \t]+|[01xXzZ])(?!(?:{wanted})[ \t]*$)\S+[ \t]*\n")
    in_four_levels = (_WITH_NINE_LEVELS.sub(lambda found: found[0].translate(_FOUR_LEVELS), text) for text in chunks)
    return _tokens(unwanted.sub("", text) for text in in_four_levels)


class _Sampler:
    """Takes the values just before each rising clock edge."""

    def __init__(self, variables: list[tuple[str, VarDecl]], signals: Signals, bits: int) -> None:
        sizes = [min(max(variable.size, 1), 4096) for _, variable in variables]
        buses = buses_of([name for name, _ in variables], sizes)
        data, flags = stream_of(buses, signals)
        scope = re.escape("".join(data.name.rpartition(".")[:2]))
        clocks = [rf"{scope}(a?clk|clock)", r"(.*\.)?(a?clk|clock)", r".*cl(oc)?k\w*"]

        def code_of(bus: Bus) -> str:
            return variables[bus.whole()[0].place][1].id_code

        self._name, self._width, self._bits = data.name, data.bits, bits
        self._data = [(variables[piece.place][1].id_code, piece.lowest_bit) for piece in data.whole()]
        self._flags = list(map(code_of, flags))
        self._clock = code_of(needed(buses, "clock", signals.clock, clocks))
        self._resets = {code_of(bus): on for name, on in _RESETS.items() for bus in matching(buses, scope + name)}
        self._was_reset = False
        self.codes = {self._clock, *self._flags, *self._resets, *(code for code, _ in self._data)}
        self.windows: list[list[int]] = [[]]

    def _edge(self, values: _Values) -> None:
        if any(values.get(code) == level for code, level in self._resets.items()):
            self._was_reset = True
            return
        if not all(values.get(code) == 1 for code in self._flags):
            return
        if self._was_reset:
            self.windows, self._was_reset = [[]], False
        beats = self.windows[-1]
        pieces = [value << shift for code, shift in self._data if (value := values.get(code)) is not None]
        if len(pieces) == len(self._data):
            beats.append(signed(sum(pieces), self._width, self._bits))
        elif self._flags or beats:
            raise InputError(f"beat {len(beats)} of {self._name} has undefined bits")

    def take(self, tokens: Iterable[Token]) -> None:
        before: _Values = {}
        now: _Values = {}
        for token in tokens:
            if token.kind is TokenKind.CHANGE_TIME:
                before = now.copy()
            elif token.kind is TokenKind.DUMPOFF:
                before, now = {}, {}
                self.windows.append([])
            elif token.kind in (TokenKind.CHANGE_SCALAR, TokenKind.CHANGE_VECTOR):
                code, level = token.scalar_change if token.kind is TokenKind.CHANGE_SCALAR else token.vector_change
                value = level if isinstance(level, int) else {"0": 0, "1": 1}.get(level)
                if code == self._clock and value == 1 and now.get(code) == 0:
                    self._edge(before)
                if code in self.codes:
                    now[code] = value


def is_vcd(start: str) -> bool:
    return bool(re.search(r"\$(timescale|scope|var|enddefinitions)\b", start))


def vcd_windows(file: TextIO, bits: int, signals: Signals) -> list[list[int]]:
    """The beats, in a window for each stretch between `$dumpoff`s. A reset starts the capture again."""
    chunks = _chunks(file)
    header, rest = _header(chunks)
    sampler = _Sampler(_variables(header[max(header.find("$"), 0) :]), signals, bits)
    sampler.take(_changes(chain([rest], chunks), sampler.codes))
    return sampler.windows
