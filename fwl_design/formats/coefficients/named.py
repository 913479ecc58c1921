"""The named arrays and values in a file. A name binds: a sample rate is never a tap."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from math import isnan

from fwl_design.errors import InputError
from fwl_design.formats.coefficients.found import Row
from fwl_design.formats.coefficients.matrices import flat
from fwl_design.formats.names import Role, as_name_of_list, names_a_filter, role_of, stem_of, words_of
from fwl_design.formats.numbers import is_mirrored

_MOST_ARRAYS = 2000
_NUMBERED = re.compile(r"(.*?[^\W\d_])[ _]?[\[(]?\s*(\d{1,5})\s*[\])]?")


@dataclass(frozen=True)
class NamedArray:
    """A single value is an array too. One that is computed is NaN."""

    name: str  # Empty for a list that stands alone.
    rows: Sequence[Row] = ()
    type: str = ""  # As declared in source code.
    fault: str = ""  # Why its values cannot be read. That matters only if they are needed.
    lacks_first: bool = False  # Numbered from 1, as a1 and a2 are.
    is_doubtful: bool = False  # The file leaves open whether it is part of the filter.

    @cached_property
    def role(self) -> Role | None:
        """By its name. Where that may be a setting's or a filter's, as fir_low_band may, the values decide."""
        role = role_of(self.name)
        if role != "other" or self.is_scalar:
            return role
        name = as_name_of_list(self.name)
        role_as_list = role_of(name)
        return role_as_list if role_as_list not in ("other", "gain") and self._may_be_filter(name) else role

    def _may_be_filter(self, name: str) -> bool:
        values = flat(self.rows)
        is_named = role_of(name) is not None or names_a_filter(name)
        if self.fault:
            return is_named
        if all(0 <= first < second for first, second in pairwise(values)):
            return False  # Edges of bands, or delays.
        are_counts = all(type(value) is int and value >= 0 for value in values)
        has_linear_phase = is_mirrored(values) and len(set(values)) > 1 and max(values) != 1
        has_both_signs = len(values) > 3 and min(values) < 0 < max(values)
        return role_of(name) in ("b", "a") or has_linear_phase or has_both_signs or (is_named and not are_counts)

    @cached_property
    def stem(self) -> str:
        return stem_of(self.name)

    @cached_property
    def is_scalar(self) -> bool:
        return not self.fault and sum(map(len, self.rows)) == 1

    @property
    def is_table(self) -> bool:
        return len(self.rows) > 1 and len(self.rows[0]) > 1

    @property
    def has_real_taps(self) -> bool:
        """Whether it is several small real values of both signs, as band edges, indices and settings never are."""
        values = flat(self.rows)
        return len(values) > 4 and -1 < min(values) < 0 < max(values) < 2

    @property
    def values(self) -> list[int | float]:
        if self.fault:
            raise InputError(self.fault)
        return flat(self.rows)


def check_count(arrays: int) -> None:
    if arrays > _MOST_ARRAYS:
        raise InputError(f"holds over {_MOST_ARRAYS} arrays; keep those of one filter")


def _series(stem: str, by_index: list[tuple[int, int | float]]) -> NamedArray:
    indices = sorted(index for index, _ in by_index)
    if indices not in (list(range(len(indices))), list(range(1, len(indices) + 1))):
        return NamedArray(
            stem, fault=f"the values of {stem} are not numbered once each from 0; keep those of one filter"
        )
    if computed := [index for index, value in by_index if isnan(value)]:
        return NamedArray(stem, fault=f"{stem}: value {computed[0]} is computed; paste its final values")
    values = [value for _, value in sorted(by_index)]
    lacks_first = indices[0] == 1 and values[0] != 1
    return NamedArray(stem, [values], lacks_first=lacks_first)


def _is_numerator(stem: str) -> bool:
    """As in num_coeff_0, though num_coeff alone would be a count."""
    return "num" in words_of(stem) and words_of(stem)[-1].startswith("coef")


def is_numbered(name: str) -> bool:
    return bool(_NUMBERED.fullmatch(name))


def with_series_joined(arrays: Sequence[NamedArray]) -> list[NamedArray]:
    """Numbered values, such as h[0], h[1] or b0, b1, become one array."""
    by_stem: dict[str, list[tuple[int, int | float]]] = {}
    rest = []
    for array in arrays:
        numbered = _NUMBERED.fullmatch(array.name)
        if array.is_scalar and numbered and (role_of(numbered[1]) != "other" or _is_numerator(numbered[1])):
            by_stem.setdefault(numbered[1], []).append((int(numbered[2]), array.values[0]))
        else:
            rest.append(array)
    has_vectors = any(not array.is_scalar for array in rest)
    for stem, by_index in by_stem.items():
        series = _series(stem, by_index)
        is_list = len(by_index) > 1 and (series.role or not has_vectors)
        are_states = all(value == 0 or isnan(value) for _, value in by_index)
        if (series.role in ("b", "a") or is_list) and not are_states:
            rest.append(replace(series, is_doubtful=series.role is None and len(by_stem) > 1))
    return rest
