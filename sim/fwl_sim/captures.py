"""Outputs captured elsewhere: a sample file, a VCD waveform, or a logic analyser's CSV."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice, takewhile
from pathlib import Path

import numpy as np

from fwl_design import limits
from fwl_design.arrays import Array
from fwl_design.design import Design
from fwl_design.errors import InputError
from fwl_design.formats.numbers import number, unsigned
from fwl_design.formats.samples.read import integers, kind_of
from fwl_design.formats.samples.reading import Reading
from fwl_design.formats.table import cells
from fwl_design.formats.text import as_typed, naming, open_text

_RADICES = {"hex": 16, "bin": 2, "binary": 2, "octal": 8, "signed": 10, "unsigned": 10}


@dataclass(frozen=True)
class Signals:
    """Names, or their ends, where the usual ones do not find the signals. "none" does without valid or ready."""

    data: str | None = None
    valid: str | None = None
    ready: str | None = None
    clock: str | None = None


def _bare(name: str) -> str:
    return re.sub(r"\s*\[\d+:\d+\]$", "", name.strip().lower()).replace("/", ".")


def _matching(names: list[str], pattern: str) -> list[int]:
    """Those nearest the top of the hierarchy."""
    found = [k for k, name in enumerate(names) if re.fullmatch(pattern, name)]
    return [k for k in found if names[k].count(".") == min(names[other].count(".") for other in found)]


def _find(names: list[str], role: str, given: str | None, patterns: list[str], is_needed: bool) -> int | None:
    if given and given.lower() == "none" and not is_needed:
        return None
    for pattern in [rf"(.*\.)?{re.escape(_bare(given))}"] if given else patterns:
        found = _matching(names, pattern)
        if len({names[k] for k in found}) > 1:
            raise InputError(f"{role} may be {' or '.join(names[k] for k in found[:4])}; name it with --{role}")
        if found:
            return found[0]
    if given or is_needed:
        raise InputError(
            f"has no signal {given or f'that looks like the {role}'}; name one with --{role}. "
            f"It has {', '.join(names[:12])}"
        )
    return None


def _stream(names: list[str], signals: Signals) -> tuple[int, list[int]]:
    """The data, and the flags that must be high for a beat."""
    data = _find(
        names,
        "data",
        signals.data,
        [r".*m\d*_axis\w*tdata\w*", r"(.*\.)?o_+payload", r".*(out\w*data|data_?out|dout)", ".*data"],
        True,
    )
    assert data is not None
    stem = re.escape(re.sub(r"(.*)(data|payload)\w*$", r"\1", names[data]))
    flags = [
        _find(names, role, getattr(signals, role), [rf"{stem}_?({role}|{short})\w*"], False)
        for role, short in (("valid", "vld"), ("ready", "rdy"))
    ]
    if (
        flags[0] is None
        and signals.valid is None
        and (others := [name for name in names if re.search("valid|vld", name)])
    ):
        raise InputError(f"cannot tell when {names[data]} is valid; give --valid {others[0]}, or --valid none")
    return data, [flag for flag in flags if flag is not None]


def _signed(word: int, width: int, bits: int) -> int:
    """From a bus that may be wider than the output, with either zeros or the sign above it."""
    width = bits if word >> bits == 0 and width >= bits else width
    return word - (word >> width - 1 << width)


def _vcd(path: Path, bits: int, signals: Signals) -> list[int]:
    """The values just before each rising clock edge. A reset starts the capture again."""
    with open_text(path) as file:
        words = (word for line in file for word in line.split())
        scope, names, codes, widths = list[str](), list[str](), list[str](), list[int]()
        for keyword in takewhile(lambda word: word != "$enddefinitions", words):
            fields = list(takewhile(lambda word: word != "$end", words)) if keyword.startswith("$") else []
            scope = [*scope, *fields[1:2]] if keyword == "$scope" else scope[:-1] if keyword == "$upscope" else scope
            if keyword == "$var" and len(fields) >= 4:
                names.append(_bare(".".join([*scope, fields[3]])))
                codes.append(fields[2])
                widths.append(min(unsigned(fields[1], 10, "a signal's width: "), 4096) or 1)
        data, flags = _stream(names, signals)
        here = re.escape(names[data].rpartition(".")[0] + "." * ("." in names[data]))
        clock = _find(
            names, "clock", signals.clock, [rf"{here}(a?clk|clock)", r"(.*\.)?(a?clk|clock)", r".*cl(oc)?k\w*"], True
        )
        resets = {
            codes[k]: level for name, level in (("aresetn", "0"), ("rst", "1")) for k in _matching(names, here + name)
        }
        before, now, beats, was_reset = dict[str, str](), dict[str, str](), list[int](), False
        wanted = {codes[k] for k in (data, clock or 0, *flags)} | resets.keys()
        for word in words:
            if word.startswith("#"):
                before = now.copy()
            elif word == "$comment":
                list(takewhile(lambda each: each != "$end", words))
            elif not word.startswith("$"):
                value, code = (word[1:], next(words, "")) if word[0] in "bBrRsS" else (word[0], word[1:])
                rises = code == codes[clock or 0] and value == "1" and now.get(code) == "0"
                if code in wanted:
                    now[code] = value
                if rises and any(before.get(reset) == level for reset, level in resets.items()):
                    was_reset = True
                elif rises and all(before.get(codes[flag]) == "1" for flag in flags):
                    text, beats, was_reset = before.get(codes[data], "x"), [] if was_reset else beats, False
                    if flags or beats or not text.strip("01"):
                        where = f"beat {len(beats)} of {names[data]} has undefined bits: "
                        beats.append(_signed(unsigned(text, 2, where), widths[data], bits))
    return beats


def _probes(lines: Iterator[str], header: str, bits: int, signals: Signals, radix: int | None) -> list[int]:
    """A row for each clock. Vivado names each column's radix in a second row, and otherwise writes hexadecimal."""
    separator = next((each for each in ";\t," if each in header), " ")
    heads = cells(header, separator)
    data, flags = _stream(list(map(_bare, heads)), signals)
    span = re.search(r"\[(\d{1,3}):(\d{1,3})\]$", heads[data])
    width, beats = abs(int(span[1]) - int(span[2])) + 1 if span else 0, []
    written = radix or (16 if "sample in" in header.lower() else 10)
    is_bus = written != 10
    for index, row in enumerate((cells(line, separator) for line in lines), 1):
        where = f"row {index} after the header: "
        if not any(row):
            continue
        if len(row) < len(heads):
            raise InputError(f"{where}has {len(row)} cells, and the header has {len(heads)}; the file may be cut off")
        if row[0].lower().startswith("radix"):
            name = row[data].lower().removeprefix("radix").strip(" -")
            if name not in _RADICES:
                raise InputError(f"{heads[data]} has the radix {name[:20]}; export it as hex or signed")
            written, is_bus = radix or _RADICES[name], name != "signed"
        elif not {row[flag].lower() for flag in flags} <= {"0", "1", "x"}:
            raise InputError(f"{where}valid and ready must be 0 or 1")
        elif all(row[flag] == "1" for flag in flags):
            value = unsigned(row[data], written, where) if is_bus else number(row[data], where)
            if value != int(value):
                raise InputError(f"{where}{value} is not an integer")
            beats.append(
                _signed(int(value), width or max(int(value).bit_length(), bits), bits) if is_bus else int(value)
            )
    return beats


def whole(blocks: Iterator[Array]) -> Array:
    parts, count = [], 0
    for block in blocks:
        parts.append(block)
        if (count := count + len(block)) > limits.COMPARED_SAMPLES:
            raise InputError(f"holds over {limits.COMPARED_SAMPLES:,} samples, the limit for a comparison; cut it")
    values = np.concatenate(parts)
    return values.astype(np.int64 if max(int(values.max()), -int(values.min())) < 2**62 else object)


def read_capture(path: Path, design: Design, signals: Signals, radix: int | None) -> tuple[Array, bool]:
    """Also whether they are beats of a stream. In a plain table, `signals.data` names the columns."""
    bits = design.data.output_bits
    with naming(path):
        beats = None
        if kind_of(path) == "text":
            with open_text(path) as file:
                start = as_typed(file.read(1 << 16))
                headers = [
                    k
                    for k, line in enumerate(start.split("\n")[:20])
                    if re.search(r"(?i)^\W*sample in buffer|(valid|vld)\S*[,;\t]|[,;\t]\S*(valid|vld)", line)
                ]
                file.seek(0)
                if re.search(r"\$(timescale|scope|var|enddefinitions)\b", start):
                    beats = _vcd(path, bits, signals)
                elif headers or signals.valid:
                    lines = islice((as_typed(line).rstrip("\n") for line in file), headers[0] if headers else 0, None)
                    beats = _probes(lines, next(lines, ""), bits, signals, radix)
        if beats is None:
            return whole(integers(path, bits, design.hardware.channels, Reading(radix, signals.data))), False
        if not beats:
            raise InputError("holds no beat in which valid and ready are both high")
        return whole(iter([np.array(beats, dtype=object)])), True
