"""The named arrays and values in a file. A name binds: a sample rate is never a tap."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from math import isnan
from typing import NamedTuple

from fwl_design.errors import InputError
from fwl_design.formats.coefficients.imported import (
    Row,
    flat,
)
from fwl_design.formats.names import Role, as_name_of_list, names_a_filter, role_of, stem_of, words_of
from fwl_design.formats.numbers import is_mirrored

_MOST_ARRAYS = 2000
# A name that ends with an index, as h0, h_1, h[2] and h(3) do.
_NUMBERED = re.compile(r"(.*?[^\W\d_])[ _]?[\[(]?\s*(\d{1,5})\s*[\])]?")


@dataclass(frozen=True)
class NamedArray:
    """An array or a single value in a file. A value that the file computes is NaN."""

    name: str  # Empty for a list that stands alone.
    rows: Sequence[Row] = ()
    type: str = ""  # As declared in source code.
    fault: str = ""  # Why its values cannot be read. That matters only if they are needed.
    lacks_first: bool = False  # Numbered from 1, as a1 and a2 are.
    is_doubtful: bool = False  # The file leaves open whether it is part of the filter.

    @cached_property
    def role(self) -> Role | None:
        """What its name says. Where that may be a setting's or a filter's, as fir_low_band may, the values decide."""
        role = role_of(self.name)
        if role != "other" or self.is_scalar:
            return role
        name = as_name_of_list(self.name)
        role_as_list = role_of(name)
        if role_as_list not in ("other", "gain") and self._may_be_filter(name):
            return role_as_list
        return role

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
        """The part of its name that the arrays of one filter share."""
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
        return len(values) > 4 and -1 < min(values) < 0 and 0 < max(values) < 2

    @property
    def values(self) -> list[int | float]:
        """All its values in order. Raises InputError if it has a fault."""
        if self.fault:
            raise InputError(self.fault)
        return flat(self.rows)


class _Member(NamedTuple):
    """One value of a numbered series."""

    number: int
    value: int | float


def check_array_count(count: int) -> None:
    """Refuses a file with so many arrays that pairing them would take long."""
    if count > _MOST_ARRAYS:
        raise InputError(f"holds over {_MOST_ARRAYS} arrays; keep those of one filter")


def is_numbered(name: str) -> bool:
    """Whether a name ends with an index."""
    return bool(_NUMBERED.fullmatch(name))


def with_series_joined(arrays: Sequence[NamedArray]) -> list[NamedArray]:
    """The arrays, with each series of numbered values, such as h[0], h[1] or b0, b1, made into one."""
    members_by_stem: dict[str, list[_Member]] = {}
    joined = []
    for array in arrays:
        numbered = _NUMBERED.fullmatch(array.name)
        if array.is_scalar and numbered and _may_name_series(numbered[1]):
            members_by_stem.setdefault(numbered[1], []).append(_Member(int(numbered[2]), array.values[0]))
        else:
            joined.append(array)
    has_vectors = any(not array.is_scalar for array in joined)
    for stem, members in members_by_stem.items():
        series = _series(stem, members)
        is_list = len(members) > 1 and (series.role or not has_vectors)
        are_states = all(member.value == 0 or isnan(member.value) for member in members)
        if (series.role in ("b", "a") or is_list) and not are_states:
            joined.append(replace(series, is_doubtful=series.role is None and len(members_by_stem) > 1))
    return joined


def _may_name_series(stem: str) -> bool:
    """Whether numbered values with this stem may be a filter's. num_coeff_0 may, though num_coeff is a count."""
    if role_of(stem) != "other":
        return True
    words = words_of(stem)
    return "num" in words and words[-1].startswith("coef")


def _series(stem: str, members: list[_Member]) -> NamedArray:
    """The array that numbered values make up."""
    numbers = sorted(member.number for member in members)
    first = numbers[0]
    if first > 1 or numbers != list(range(first, first + len(numbers))):
        fault = f"the values of {stem} are not numbered once each from 0; keep those of one filter"
        return NamedArray(stem, fault=fault)
    for member in members:
        if isnan(member.value):
            return NamedArray(stem, fault=f"{stem}: value {member.number} is computed; paste its final values")
    values = [member.value for member in sorted(members)]
    return NamedArray(stem, [values], lacks_first=first == 1 and values[0] != 1)
