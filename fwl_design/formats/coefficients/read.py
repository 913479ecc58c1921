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
from fwl_design.formats.coefficients import (
    binary,
    cmsis,
    code,
    console,
    equaliser,
    ftr,
    impulse,
    json_file,
    labelled,
    matlab,
    memories,
    minidsp,
    tables,
)
from fwl_design.formats.coefficients.choices import ambiguous
from fwl_design.formats.coefficients.imported import (
    Imported,
)
from fwl_design.formats.coefficients.matrices import LAYOUTS, layouts
from fwl_design.formats.coefficients.source import Source
from fwl_design.formats.memory.coe import is_coe
from fwl_design.formats.memory.intel_hex import is_intel_hex
from fwl_design.formats.memory.mif import is_mif
from fwl_design.formats.memory.readmem import is_readmem
from fwl_design.formats.names import says_fir, says_sections, words_of
from fwl_design.formats.numbers import is_mirrored
from fwl_design.formats.text import check_file, naming, read_text
from fwl_design.formats.wav import is_wav
from fwl_design.wording import counted

_MOST_WORDS = 12 * limits.GIVEN_TAPS  # Source code spends several on each tap, and may hold several filters.
_LONGEST_WORD = 1000
_MAGIC_BYTES = 128
_MOST_VALUES_OF_SECTIONS = 12 * limits.IIR_ORDER  # Several times what the largest cascade has.


@dataclass(frozen=True)
class _Format:
    """One format of text."""

    label: str
    read: Callable[[Source], Imported]
    is_marked: Callable[[Source], bool] = lambda _: False  # Whether a file shows this format's own syntax.
    holds_only_taps: bool = False  # Whether a flat list in it is surely FIR taps.


# By the value of `format`. They are tried in this order, the stricter syntaxes first.
_FORMATS = {
    "json": _Format("JSON", json_file.read_json, json_file.is_json),
    "coe": _Format("Xilinx .coe", memories.coe, lambda source: is_coe(source.text)),
    "mif": _Format("Intel .mif", memories.mif, lambda source: is_mif(source.text)),
    "intel-hex": _Format("Intel HEX", memories.intel_hex, lambda source: is_intel_hex(source.text)),
    "rew": _Format("a REW impulse response", impulse.read_rew, impulse.is_rew, holds_only_taps=True),
    "ftr": _Format("AD9361 .ftr", ftr.read_ftr, ftr.is_ftr, holds_only_taps=True),
    "fcf": _Format("MATLAB .fcf", matlab.read_fcf, matlab.is_fcf, holds_only_taps=True),
    "equaliser": _Format("equaliser settings", equaliser.read_equaliser, equaliser.is_equaliser),
    "minidsp": _Format("miniDSP biquads", minidsp.read_minidsp, minidsp.is_minidsp),
    "c-header": _Format("source code", code.read_code, code.is_code),
    "console": _Format("printed variables", console.read_console, console.is_console),
    "gnuradio": _Format("labelled rows", labelled.read_labelled_rows, labelled.has_labelled_rows),
    "readmem": _Format("a memory's words", memories.readmem, lambda source: is_readmem(source.text)),
    "readmemh": _Format("hexadecimal words", partial(memories.readmem, radix=16), holds_only_taps=True),
    "readmemb": _Format("binary words", partial(memories.readmem, radix=2), holds_only_taps=True),
    "csv": _Format("a table", tables.read_table),
}
_FORMATS |= dict.fromkeys(cmsis.FORMATS, replace(_FORMATS["c-header"], is_marked=lambda _: False))
FORMATS = (*_FORMATS, *LAYOUTS)


def read_coefficients(
    path: Path,
    format: str | None = None,
    word_bits: int | None = None,
    select: str | int | None = None,
    sample_rate: float | None = None,
) -> Imported:
    """The filter in a file. The arguments are keys of the spec. Its remark says what was read, and how."""
    with naming(path):
        format_label, imported = _read(path, Source("", format, word_bits, select, path.suffix.lower(), sample_rate))
        if not all(imported.keys.values()):
            raise InputError("holds no coefficients")
        if select not in (None, 1) and not imported.choice:
            raise InputError(f"holds one filter, so select = {select!r} chooses nothing; remove it")
    origin = f"{imported.choice} in {path.name}" if imported.choice else path.name
    remark = f"{origin}, read as {format_label}: {_described(imported)}"
    if imported.remark:
        remark += f"; {imported.remark}"
    return replace(imported, remark=remark)


def _read(path: Path, source: Source) -> tuple[str, Imported]:
    """The label of the file's format, and its filter."""
    check_file(path, limits.COEFFICIENT_BYTES)
    with path.open("rb") as file:
        start = file.read(_MAGIC_BYTES)
    if is_wav(start):
        return "a WAV impulse response", impulse.read_wav(path, source)
    binary_kind = binary.kind_of(start)
    if binary_kind:
        return f".{binary_kind}", binary.read_binary(path, binary_kind, source)
    source = replace(source, text=_checked_text(path))
    if source.stated("structure") in ("cic", "nth"):  # A stated value ends at the hyphen of "nth-band".
        raise InputError("is an exported stage of a chain, which fwl does not read back; use the chain's design.json")
    if re.search(r"(?m)^#define \w+_CONFIG_IDENTITY ", source.text):
        raise InputError(
            "is a packet for firmware, which holds no whole filter; use the design that it was exported from"
        )
    text_format = _format_of(source)
    imported = text_format.read(source)
    if not text_format.holds_only_taps:
        _check_that_list_is_taps(imported, source)
    return text_format.label, replace(imported, options=imported.options | _stated_options(source, imported))


def _checked_text(path: Path) -> str:
    """The file's text. What no filter could fill is refused at once, which bounds the time that the readers take."""
    text = read_text(path, limits.COEFFICIENT_BYTES)
    if not text.strip():
        raise InputError("is empty")
    words = re.findall(r"[\w.+-]+", text)
    is_too_long = len(words) > _MOST_WORDS or text.count("\n") > _MOST_WORDS
    if is_too_long or max(map(len, words), default=0) > _LONGEST_WORD:
        raise InputError(f"holds far more than the limit of {limits.GIVEN_TAPS} coefficients; is it a file of samples?")
    return re.sub(r"[ \t]{40,}", " " * 40, text)  # Long runs of spaces would make some patterns slow.


def _format_of(source: Source) -> _Format:
    """The format that the spec names, or else the first whose syntax the text shows, or else a plain table."""
    if source.format in _FORMATS:
        return _FORMATS[source.format]
    return next((candidate for candidate in _FORMATS.values() if candidate.is_marked(source)), _FORMATS["csv"])


def _check_that_list_is_taps(imported: Imported, source: Source) -> None:
    """A flat list is FIR taps. This refuses one of which a name or a remark says that it may be a recursive filter."""
    values = imported.keys.get("taps")
    is_settled = source.format in (*LAYOUTS, "cmsis-fir") or source.stated("structure")
    if not values or is_settled or len(values) > _MOST_VALUES_OF_SECTIONS:
        return
    evidence = imported.choice if says_fir(imported.choice) else source.text
    if not says_sections(evidence) or "impulse" in words_of(evidence):
        return
    possible = []
    if len(values) % 5 == 0:
        possible += ["biquads", "biquads-negated"]
    if len(values) % 6 == 0:
        possible.append("sos")
    is_said_fir = says_fir(evidence)
    # One section may be symmetric by chance.
    if is_mirrored(values) and (is_said_fir or len(values) > 6 or not possible):
        return
    if is_said_fir and not possible:
        return
    raise ambiguous(layouts(*possible, "taps"), "speaks of a recursive filter, but holds one flat list")


def _stated_options(source: Source, imported: Imported) -> dict[str, object]:
    """The keys of [design] that the comment in one of fwl's own exports gives."""
    if "taps" in imported.keys:
        fraction_bits = source.stated_number("fraction_bits")
        return {} if fraction_bits is None else {"fraction_bits": fraction_bits}
    if "branches" in imported.keys or "prototype" in imported.keys:
        return {}
    stated = {"coefficient_bits": source.stated_number("coefficient_bits"), "form": source.stated("form")}
    return {key: value for key, value in stated.items() if value}


def _described(imported: Imported) -> str:
    """The filter in a few words, such as "31 integer taps"."""
    keys = imported.keys
    if "taps" in keys:
        kind = "integer" if all(type(tap) is int for tap in keys["taps"]) else "real"
        return f"{len(keys['taps'])} {kind} taps"
    if "branches" in keys:
        return "the branches of an LWD filter"
    if "prototype" in keys:
        return counted(len(keys["prototype"]), "filter")
    if "sos" in keys:
        return f"{len(keys['sos'])} sections"
    return f"{len(keys['b'])} values of b and {len(keys['a'])} of a"
