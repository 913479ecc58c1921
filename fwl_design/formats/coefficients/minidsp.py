"""miniDSP's biquads: `biquad1,` and then `b0=…,` to `a2=…,` for each, with the feedback negated."""

import re
from functools import partial

from fwl_design.errors import InputError
from fwl_design.formats.coefficients.choices import chosen, numbered_choices
from fwl_design.formats.coefficients.imported import (
    Imported,
    Row,
    negated_sections,
)
from fwl_design.formats.coefficients.source import Source
from fwl_design.formats.numbers import number

_BIQUAD = re.compile(r"(?mi)^[^\w\n]{0,8}biquad ?(\d{1,6})\b")
_BIQUAD_VALUE = re.compile(r"(?i)\b([ab][012])\s*=\s*([^\s,;\"]+(?:,\d[\de+-]*)?)")
# A comment, unless it is all that labels a biquad.
_COMMENT = re.compile(r"(?mi)(#|//)(?![ \t]*biquad ?\d+\W*$).*")
_STRAY_VALUE = re.compile(r"(?m)\w+[ \t]*=[ \t]*[-+.\d]\S*|^[ \t]*[-+]?\.?\d[\d.e,; \t-]*$")


def is_minidsp(source: Source) -> bool:
    return bool(_BIQUAD.search(source.text) and re.search(r"(?i)\bb0\s*=", source.text))


def read_minidsp(source: Source) -> Imported:
    """The selected cascade. Where the biquads' numbers start again, so does another channel's filter."""
    _, *labels_and_blocks = _BIQUAD.split(_COMMENT.sub("", source.text))
    cascades: list[dict[int, Row]] = [{}]
    for label, block in zip(labels_and_blocks[::2], labels_and_blocks[1::2], strict=True):
        if int(label) in cascades[-1]:
            cascades.append({})
        cascades[-1][int(label)] = _biquad(label, block)
    if not cascades[0]:
        raise InputError("holds no biquad; each starts with a line such as `biquad1,`")
    readers = [partial(negated_sections, list(cascade.values())) for cascade in cascades]
    return chosen(numbered_choices(readers), source.select)


def _biquad(label: str, block: str) -> Row:
    """The values b0, b1, b2, a1 and a2 in the text of one biquad."""
    assignments = [(key.lower(), text) for key, text in _BIQUAD_VALUE.findall(block)]
    values = {key: number(text, f"biquad {label}: {key}: ") for key, text in assignments}
    has_repeats = len(values) < len(assignments)
    a0 = values.pop("a0", 1)
    if a0 != 1 or len(values) != 5 or has_repeats:
        raise InputError(f"biquad {label} must give each of b0, b1, b2, a1 and a2 once; the file may be cut off")
    stray = _STRAY_VALUE.search(_BIQUAD_VALUE.sub("", block))
    if stray:
        raise InputError(f"biquad {label}: {stray[0][:40]!r} is no part of a biquad; remove it")
    return [values[key] for key in ("b0", "b1", "b2", "a1", "a2")]
