"""The beats of a stream in a VCD waveform, which pyvcd's tokenizer reads."""

import io
import re
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import Any, TextIO

from vcd.reader import Token, TokenKind, VarDecl, VCDParseError, tokenize

from fwl_design.errors import InputError
from fwl_sim.captures.beats import Beat
from fwl_sim.captures.signals import Bus, Signals, buses_of, matching, required, stream_of

_CHUNK_CHARACTERS = 1 << 20
_LONGEST_HEADER = 1 << 26
_WIDEST_VARIABLE = 4096
# The usual names of a reset, each with its active level.
_RESETS = {"aresetn": 0, "resetn": 0, "reset_n": 0, "rst_n": 0, "rstn": 0, "rst": 1, "reset": 1}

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
        count = self._piece.readinto(buffer)
        while count == 0:
            piece = next(self._pieces, None)
            if piece is None:
                break
            self._piece = piece
            count = piece.readinto(buffer)
        return count


def _tokens(texts: Iterable[str]) -> Iterator[Token]:
    """The tokens of some pieces of text. A fault in them becomes an InputError."""
    try:
        yield from tokenize(_Bytes(chain(texts, "\n")))
    except InputError:
        raise
    except (VCDParseError, ValueError) as error:
        reason = re.sub(r"^\d+:\d+: ", "", str(error))[:80]
        raise InputError(f"is not a readable VCD file ({reason}); dump it again") from None


def _chunks(file: TextIO) -> Iterator[str]:
    """The file in large pieces, each of which holds whole lines."""
    while lines := file.readlines(_CHUNK_CHARACTERS):
        yield "".join(lines)


def _header(chunks: Iterator[str]) -> tuple[str, str]:
    """Reads up to the end of the definitions. Returns them, and the text that was read beyond them."""
    text = ""
    for chunk in chunks:
        text += chunk
        end = re.search(r"\$enddefinitions\s+\$end", text)
        if end:
            return text[: end.start()], text[end.end() :]
        if len(text) > _LONGEST_HEADER:
            break
    raise InputError("has no $enddefinitions; the file may be cut off")


def _variables(header: str) -> list[tuple[str, VarDecl]]:
    """The variables that the definitions declare, each with its whole path."""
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
    """The tokens after the definitions. Lines that change other variables are dropped, as the tokenizer is slow."""
    wanted = "|".join(map(re.escape, [*codes, "$end"]))
    unwanted = re.compile(rf"(?m)^(?:[bBrRsS]\S*[ \t]+|[01xXzZ])(?!(?:{wanted})[ \t]*$)\S+[ \t]*\n")
    in_four_levels = (_WITH_NINE_LEVELS.sub(lambda change: change[0].translate(_FOUR_LEVELS), text) for text in chunks)
    return _tokens(unwanted.sub("", text) for text in in_four_levels)


class _Sampler:
    """Takes the stream's values just before each rising clock edge. It knows a variable by its code in the file."""

    def __init__(self, variables: list[tuple[str, VarDecl]], signals: Signals, beat: Beat) -> None:
        paths = [path for path, _ in variables]
        codes = [variable.id_code for _, variable in variables]
        sizes = [min(max(variable.size, 1), _WIDEST_VARIABLE) for _, variable in variables]
        buses = buses_of(paths, sizes)
        data, flags = stream_of(buses, signals)
        scope, dot, _ = data.name.rpartition(".")
        beside_data = re.escape(scope + dot)

        def code_of(bus: Bus) -> str:
            return codes[bus.whole()[0].index]

        self._data_name = data.name
        self._bus_bits = data.bits
        self._beat = beat
        self._data_pieces = [(codes[piece.index], piece.lowest_bit) for piece in data.whole()]
        self._flags = [code_of(flag) for flag in flags]
        clock_names = [rf"{beside_data}(a?clk|clock)", r"(.*\.)?(a?clk|clock)", r".*cl(oc)?k\w*"]
        self._clock = code_of(required(buses, "clock", signals.clock, clock_names))
        self._reset_levels: dict[str, int] = {}
        for name, active_level in _RESETS.items():
            for bus in matching(buses, beside_data + name):
                self._reset_levels[code_of(bus)] = active_level
        self._was_reset = False
        self.codes = {self._clock, *self._flags, *self._reset_levels, *(code for code, _ in self._data_pieces)}
        self.windows: list[list[int]] = [[]]

    def take(self, tokens: Iterable[Token]) -> None:
        """Follows the changes of value, and adds each beat's samples to `windows`."""
        before: _Values = {}  # As they were up to the present time.
        now: _Values = {}
        for token in tokens:
            if token.kind is TokenKind.CHANGE_TIME:
                before = now.copy()
            elif token.kind is TokenKind.DUMPOFF:
                before = {}
                now = {}
                self.windows.append([])
            elif token.kind in (TokenKind.CHANGE_SCALAR, TokenKind.CHANGE_VECTOR):
                code, level = token.scalar_change if token.kind is TokenKind.CHANGE_SCALAR else token.vector_change
                value = level if isinstance(level, int) else {"0": 0, "1": 1}.get(level)
                if code == self._clock and value == 1 and now.get(code) == 0:
                    self._on_rising_edge(before)
                if code in self.codes:
                    now[code] = value

    def _on_rising_edge(self, values: _Values) -> None:
        if any(values.get(code) == level for code, level in self._reset_levels.items()):
            self._was_reset = True
            return
        if not all(values.get(code) == 1 for code in self._flags):
            return
        # Only now, so that a reset after the last beat does not throw the capture away.
        if self._was_reset:
            self.windows = [[]]
            self._was_reset = False
        samples = self.windows[-1]
        word = self._data_word(values)
        if word is not None:
            samples += self._beat.samples(word, self._bus_bits)
        elif self._flags or samples:
            raise InputError(f"beat {len(samples) // self._beat.lanes} of {self._data_name} has undefined bits")

    def _data_word(self, values: _Values) -> int | None:
        """The value of the data bus, or None if any of its bits is undefined."""
        word = 0
        for code, lowest_bit in self._data_pieces:
            value = values.get(code)
            if value is None:
                return None
            word += value << lowest_bit
        return word


def is_vcd(start: str) -> bool:
    """Whether a file that starts with this text is a VCD waveform."""
    return bool(re.search(r"\$(timescale|scope|var|enddefinitions)\b", start))


def vcd_windows(file: TextIO, beat: Beat, signals: Signals) -> list[list[int]]:
    """The samples, in a window for each stretch between `$dumpoff`s. A reset starts the capture again."""
    chunks = _chunks(file)
    header, rest = _header(chunks)
    first_keyword = max(header.find("$"), 0)
    sampler = _Sampler(_variables(header[first_keyword:]), signals, beat)
    sampler.take(_changes(chain([rest], chunks), sampler.codes))
    return sampler.windows
