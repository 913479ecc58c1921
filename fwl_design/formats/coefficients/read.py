"""Telling a coefficient file's format from its content, and reading it.

A reading must account for the whole file: each token is a value, syntax of the format, or a remark. What the file
states binds. Where that leaves two readings, or none, the error names the key that settles it.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from fwl_design import limits
from fwl_design.errors import InputError
from fwl_design.formats import memory
from fwl_design.formats.coefficients import binary, cmsis, code, impulse, json_file, labelled, matlab, memories, tables
from fwl_design.formats.coefficients.found import Found, Source, ambiguous
from fwl_design.formats.coefficients.matrices import LAYOUTS, layouts
from fwl_design.formats.names import says_fir, says_sections, words_of
from fwl_design.formats.numbers import is_mirrored
from fwl_design.formats.text import check_file, naming, read_text
from fwl_design.formats.wav import is_wav

_MOST_WORDS = 12 * limits.GIVEN_TAPS  # Source code spends several on each tap, and may hold several filters.
_LONGEST_WORD = 1000


@dataclass(frozen=True)
class _Format:
    label: str
    read: Callable[[Source], Found]
    is_marked: Callable[[Source], bool] = lambda _: False  # Whether a file shows this format's own syntax.
    holds_only_taps: bool = False


_FORMATS = {
    "json": _Format("JSON", json_file.json_file, json_file.is_json),
    "coe": _Format("Xilinx .coe", memories.coe, lambda source: memory.is_coe(source.text)),
    "mif": _Format("Intel .mif", memories.mif, lambda source: memory.is_mif(source.text)),
    "intel-hex": _Format("Intel HEX", memories.intel_hex, lambda source: memory.is_intel_hex(source.text)),
    "rew": _Format("a REW impulse response", impulse.rew_file, impulse.is_rew, holds_only_taps=True),
    "ftr": _Format("AD9361 .ftr", labelled.ftr, labelled.is_ftr, holds_only_taps=True),
    "fcf": _Format("MATLAB .fcf", matlab.fcf, matlab.is_fcf, holds_only_taps=True),
    "minidsp": _Format("miniDSP biquads", labelled.minidsp, labelled.is_minidsp),
    "c-header": _Format("source code", code.source_code, code.is_code),
    "console": _Format("printed variables", matlab.console, matlab.is_console),
    "gnuradio": _Format("labelled rows", labelled.labelled_rows, labelled.has_labelled_rows),
    "readmem": _Format("a memory's words", memories.readmem, lambda source: memory.is_readmem(source.text)),
    "readmemh": _Format("hexadecimal words", partial(memories.readmem, radix=16), holds_only_taps=True),
    "readmemb": _Format("binary words", partial(memories.readmem, radix=2), holds_only_taps=True),
    "csv": _Format("a table", tables.plain),
}
_FORMATS |= dict.fromkeys(cmsis.FORMATS, replace(_FORMATS["c-header"], is_marked=lambda _: False))
FORMATS = (*_FORMATS, *LAYOUTS)


def _format_of(source: Source) -> _Format:
    """The stricter syntaxes come first. A file that shows none can only be a plain table."""
    if source.format in _FORMATS:
        return _FORMATS[source.format]
    return next((each for each in _FORMATS.values() if each.is_marked(source)), _FORMATS["csv"])


def _check_taps(found: Found, source: Source) -> None:
    """A flat list is FIR taps, unless a name or a remark says that it may be a recursive filter."""
    values = found.keys.get("taps")
    is_settled = source.format in (*LAYOUTS, "cmsis-fir") or source.stated("structure")
    evidence = found.choice if says_fir(found.choice) else source.text
    if not values or is_settled or not says_sections(evidence) or "impulse" in words_of(evidence):
        return
    can_be_sections = len(values) % 5 == 0 or len(values) % 6 == 0
    if is_mirrored(values) and (says_fir(evidence) or len(values) > 6 or not can_be_sections):
        return
    if (says_fir(evidence) and not can_be_sections) or len(values) > 12 * limits.IIR_ORDER:
        return
    fives = ("biquads", "biquads-negated") if len(values) % 5 == 0 else ()
    sixes = ("sos",) if len(values) % 6 == 0 else ()
    raise ambiguous(layouts(*fives, *sixes, "taps"), "speaks of a recursive filter, but holds one flat list")


def _described(found: Found) -> str:
    keys = found.keys
    if "taps" in keys:
        return f"{len(keys['taps'])} {'integer' if all(type(tap) is int for tap in keys['taps']) else 'real'} taps"
    if "branches" in keys:
        return "the branches of an LWD filter"
    if "sos" in keys:
        return f"{len(keys['sos'])} sections"
    return f"{len(keys['b'])} values of b and {len(keys['a'])} of a"


def _stated_options(source: Source, found: Found) -> dict[str, object]:
    """For [design], from the comment in one of fwl's own exports."""
    if "taps" in found.keys:
        bits = source.stated_number("fraction_bits")
        return {} if bits is None else {"fraction_bits": bits}
    stated = {"coefficient_bits": source.stated_number("coefficient_bits"), "form": source.stated("form")}
    return {key: value for key, value in stated.items() if value and "branches" not in found.keys}


def _checked_text(path: Path) -> str:
    """Refuses at once what no filter could fill, which also bounds the time that the readers take."""
    text = read_text(path, limits.COEFFICIENT_BYTES)
    if not text.strip():
        raise InputError("is empty")
    words = re.findall(r"[\w.+-]+", text)
    if max(len(words), text.count("\n")) > _MOST_WORDS or max(map(len, words), default=0) > _LONGEST_WORD:
        raise InputError(f"holds far more than the limit of {limits.GIVEN_TAPS} coefficients; is it a file of samples?")
    return re.sub(r"[ \t]{40,}", " " * 40, text)


def _read(path: Path, source: Source) -> tuple[str, Found]:
    """Also the format's name."""
    check_file(path, limits.COEFFICIENT_BYTES)
    with path.open("rb") as file:
        start = file.read(128)
    if is_wav(start):
        return "a WAV impulse response", impulse.wav_file(path, source)
    if kind := binary.kind_of(start):
        return f".{kind}", binary.binary(path, kind, source)
    source = replace(source, text=_checked_text(path))
    format_ = _format_of(source)
    found = format_.read(source)
    if not format_.holds_only_taps:
        _check_taps(found, source)
    return format_.label, replace(found, options=found.options | _stated_options(source, found))


def read_coefficients(
    path: Path, format: str | None = None, word_bits: int | None = None, select: str | int | None = None
) -> Found:
    """The arguments are the keys of [coefficients]. The result's remark says what was read, and how."""
    with naming(path):
        label, found = _read(path, Source("", format, word_bits, select, path.suffix.lower()))
        if not all(found.keys.values()):
            raise InputError("holds no coefficients")
        if select not in (None, 1) and not found.choice:
            raise InputError(f"holds one filter, so select = {select!r} chooses nothing; remove it")
        parts = [f"{found.choice} in {path.name}" if found.choice else path.name, f", read as {label}: "]
        parts += [_described(found), f"; {found.remark}" if found.remark else ""]
        return replace(found, remark="".join(parts))
