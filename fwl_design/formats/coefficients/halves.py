"""Programs often store only half of a symmetric filter. That must not pass for the whole."""

import re
from collections.abc import Sequence

from fwl_design.errors import InputError
from fwl_design.formats.coefficients.choices import BESIDE_FILE
from fwl_design.formats.coefficients.imported import (
    Imported,
)
from fwl_design.formats.coefficients.named import NamedArray
from fwl_design.formats.coefficients.source import Source
from fwl_design.formats.names import counts_taps, words_of
from fwl_design.formats.numbers import is_mirrored

# As in h + h[::-1], or [h fliplr(h)].
_MIRRORING = re.compile(r"\b(\w+)\b[^\n;]{0,40}?(?:(?:flip\w*|reversed)\(\1\b|\b\1[\[(][^\n;]{0,20}:-1\b)")


def tap_counts(arrays: Sequence[NamedArray]) -> set[int | float]:
    """The numbers of taps that a file states, in values such as NUM_TAPS or TAPS."""
    scalars = [array for array in arrays if array.is_scalar]
    return {
        scalar.values[0] for scalar in scalars if counts_taps(scalar.name) or words_of(scalar.name)[-1:] == ["taps"]
    }


def check_whole(imported: Imported, arrays: Sequence[NamedArray], source: Source) -> None:
    """Refuses taps without symmetry, if the file counts twice as many or joins them to their mirror image."""
    values = imported.keys.get("taps")
    counts = tap_counts(arrays)
    if not values or is_mirrored(values) or source.format or len(values) in counts:
        return
    doubled_counts = counts & {2 * len(values) - 1, 2 * len(values)}
    if doubled_counts:
        evidence = f"counts {doubled_counts.pop()} taps, but its array holds {len(values)}"
    else:
        names = {array.name for array in arrays if array.rows == [values]}
        mirrored_names = names & set(_MIRRORING.findall(source.text))
        if not mirrored_names:
            return
        evidence = f"joins {mirrored_names.pop()[:40]} to its mirror image"
    raise InputError(
        f"{evidence}, so the array may be half of a symmetric filter. "
        f'Write the taps all out; or to take them as they are: {BESIDE_FILE} format = "taps"'
    )
