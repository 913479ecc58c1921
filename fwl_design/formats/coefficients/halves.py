"""Programs often store only half of a symmetric filter. That must not pass for the whole."""

import re
from collections.abc import Sequence

from fwl_design.errors import InputError
from fwl_design.formats.coefficients.found import BESIDE_FILE, Found, Source
from fwl_design.formats.coefficients.named import NamedArray
from fwl_design.formats.names import counts_taps, words_of
from fwl_design.formats.numbers import is_mirrored

# As in h + h[::-1], or [h fliplr(h)].
_MIRRORING = re.compile(r"\b(\w+)\b[^\n;]{0,40}?(?:(?:flip\w*|reversed)\(\1\b|\b\1[\[(][^\n;]{0,20}:-1\b)")


def tap_counts(arrays: Sequence[NamedArray]) -> set[int | float]:
    """What the file states, in a value such as NUM_TAPS or TAPS."""
    scalars = [array for array in arrays if array.is_scalar]
    return {each.values[0] for each in scalars if counts_taps(each.name) or words_of(each.name)[-1:] == ["taps"]}


def check_whole(found: Found, arrays: Sequence[NamedArray], source: Source) -> None:
    values = found.keys.get("taps")
    counts = tap_counts(arrays)
    if not values or is_mirrored(values) or source.format or len(values) in counts:
        return
    names = {array.name for array in arrays if array.rows == [values]}
    if halved := counts & {2 * len(values) - 1, 2 * len(values)}:
        sign = f"counts {halved.pop()} taps, but its array holds {len(values)}"
    elif mirrored := names & set(_MIRRORING.findall(source.text)):
        sign = f"joins {mirrored.pop()[:40]} to its mirror image"
    else:
        return
    raise InputError(
        f"{sign}, so the array may be half of a symmetric filter. "
        f'Write the taps all out; or to take them as they are: {BESIDE_FILE} format = "taps"'
    )
