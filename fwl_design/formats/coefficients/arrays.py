"""Which filters a file's named arrays and values make up. A name binds: a sample rate is never a tap."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from math import prod
from typing import TypeAlias

from fwl_design.errors import InputError
from fwl_design.formats.coefficients.found import BESIDE_FILE, Choice, Found, Row, Source, ambiguous, chosen, sections
from fwl_design.formats.coefficients.matrices import LAYOUTS, flat, from_matrix, from_sets, layouts, polynomials
from fwl_design.formats.names import Role, is_design_parameter, names_a_filter, role_of, stem_of, words_of
from fwl_design.formats.numbers import is_mirrored

_NUMBERED = re.compile(r"(.*?[^\W\d_])[ _]?[\[(]?\s*(\d{1,5})\s*[\])]?")


@dataclass(frozen=True)
class NamedArray:
    """A single value is an array too."""

    name: str  # Empty for a list that stands alone.
    rows: Sequence[Row] = ()
    type: str = ""  # As declared in source code.
    fault: str = ""  # Why its values cannot be read. That matters only if they are needed.
    lacks_first: bool = False  # Numbered from 1, as a1 and a2 are.
    is_doubtful: bool = False  # The file leaves open whether it is part of the filter.

    @property
    def role(self) -> Role | None:
        return role_of(self.name)

    @property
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


Special: TypeAlias = Callable[[NamedArray], Found | None]


def _series(stem: str, by_index: list[tuple[int, int | float]]) -> NamedArray:
    indices = sorted(index for index, _ in by_index)
    if indices not in (list(range(len(indices))), list(range(1, len(indices) + 1))):
        return NamedArray(
            stem, fault=f"the values of {stem} are not numbered once each from 0; keep those of one filter"
        )
    values = [value for _, value in sorted(by_index)]
    lacks_first = indices[0] == 1 and values[0] != 1
    return NamedArray(stem, [values], lacks_first=lacks_first)


def with_series_joined(arrays: Sequence[NamedArray]) -> list[NamedArray]:
    """Numbered values, such as h[0], h[1] or b0, b1, become one array."""
    by_stem: dict[str, list[tuple[int, int | float]]] = {}
    rest = []
    for array in arrays:
        numbered = _NUMBERED.fullmatch(array.name)
        if array.is_scalar and numbered and role_of(numbered[1]) != "other":
            by_stem.setdefault(numbered[1], []).append((int(numbered[2]), array.values[0]))
        else:
            rest.append(array)
    has_vectors = any(not array.is_scalar for array in rest)
    for stem, by_index in by_stem.items():
        series = _series(stem, by_index)
        is_list = len(by_index) > 1 and (series.role or not has_vectors)
        is_zero = not (series.fault or any(series.values))  # States that start at zero.
        if (series.role in ("b", "a") or is_list) and not is_zero:
            rest.append(replace(series, is_doubtful=series.role is None and len(by_stem) > 1))
    return rest


def _is_doubtful(array: NamedArray) -> bool:
    """Only its name or its symmetry could tell that a list among other numbers is a filter."""
    is_linear_phase = is_mirrored(array.values) and len(set(array.values) - {0, 1}) > 1
    return array.is_doubtful and not is_linear_phase


def _gains(arrays: Sequence[NamedArray]) -> list[NamedArray]:
    """Those that may belong to a filter. Only a plain g, k or gain is sure to."""
    stems = {stem_of(array.name) for array in arrays if array.role != "gain" and not array.is_scalar}
    has_parameters = any(is_design_parameter(array.name) for array in arrays)
    gains = []
    for array in (each for each in arrays if each.role == "gain"):
        stem = stem_of(array.name)
        if not array.is_scalar:
            gains.append(array)
        elif not stem or stem in stems or names_a_filter(stem):
            is_plain = words_of(array.name)[-1] in ("g", "k") or (array.name.lower() == "gain" and not has_parameters)
            gains.append(replace(array, is_doubtful=array.is_doubtful or not is_plain))
    return gains


@dataclass(frozen=True)
class _Filter:
    """An array, with the gains that may belong to it."""

    array: NamedArray
    gains: Sequence[NamedArray]
    source: Source
    special: Special | None

    def _gain(self, is_expected: bool = True) -> float:
        """Stops at a gain that may or may not be in the real values already, unless `select` has named the array."""
        gains = [gain for gain in self.gains if prod(gain.values) != 1]
        sure = [gain for gain in gains if is_expected and not gain.is_doubtful]
        is_real = any(isinstance(value, float) for value in self.array.values)
        if len(sure) > 1 or (len(sure) < len(gains) and is_real and self.source.select is None):
            name = self.array.name[:40]
            raise InputError(
                f"its arrays do not make one filter: {gains[-1].name[:40]} may or may not be part of {name}. "
                f'If not, remove it; or else multiply it in. {BESIDE_FILE} select = "{name}" to pass over it'
            )
        return prod(sure[0].values) if sure else 1

    def pair(self, a: NamedArray) -> Found:
        b = self.array
        numerator, denominator = b.values, a.values
        if b.lacks_first and denominator[0] != 1 and not a.lacks_first:
            raise InputError("numbers b from 1 and a from 0, so its a may be the numerator; swap the names")
        gain = self._gain()
        if len(b.rows) == len(a.rows) > 1 and {len(row) for row in (*b.rows, *a.rows)} == {3}:
            return sections([[*top, *bottom] for top, bottom in zip(b.rows, a.rows, strict=True)], gain=gain)
        if b.is_table or a.is_table:
            raise InputError(f"{b.name} and {a.name} are tables, but not of three values for each section")
        return polynomials([gain * value for value in numerator], denominator, self.source.format, a.lacks_first)

    def sections(self) -> Found:
        layout = self.source.format
        if self.special and (found := self.special(self.array)):
            return found
        if layout not in LAYOUTS:
            layout = "sos"
            if len(self.array.values) % 6 or len(self.array.rows[0]) == 5:
                raise ambiguous(layouts("biquads", "biquads-negated"), f"{self.array.name} has no a0 in its sections")
        found = from_matrix(self.array.rows, layout)
        return sections(found.keys["sos"], found.remark, self._gain()) if "sos" in found.keys else found

    def vector(self) -> Found:
        array, layout = self.array, self.source.format
        if _is_doubtful(array) and self.source.select is None and layout not in LAYOUTS:
            name = f'"{array.name[:40]}"' if array.name else "1"
            raise InputError(
                f"has a list among other values, in no format that fwl knows; YAML is not one. "
                f"If the list is the filter: {BESIDE_FILE} select = {name}"
            )
        if self.special and (found := self.special(array)):
            return found
        self._gain(is_expected=False)
        if array.role in ("taps", "b") and len(array.rows) == 1 and layout not in LAYOUTS:
            layout = "taps"
        return from_matrix(array.rows, layout)


def _pairs(arrays: Sequence[NamedArray]) -> list[tuple[NamedArray, NamedArray]]:
    """Each numerator with its denominator. filter_a and filter_b are no pair, if the first has linear phase."""
    tops = [array for array in arrays if array.role == "b"]
    bottoms = [array for array in arrays if array.role == "a"]
    if not any(b.lacks_first for b in tops):
        bottoms = [a for a in bottoms if a.fault or a.is_table or len(a.values) < 3 or not is_mirrored(a.values)]
    if len(tops) == len(bottoms) == 1:
        return [(tops[0], bottoms[0])]
    pairs: list[tuple[NamedArray, NamedArray]] = []
    for stem in dict.fromkeys(stem_of(b.name) for b in tops):
        own_tops, own_bottoms = ([each for each in side if stem_of(each.name) == stem] for side in (tops, bottoms))
        if len(own_tops) == len(own_bottoms):
            pairs += zip(own_tops, own_bottoms, strict=True)
    return pairs


def _is_named(array: NamedArray) -> bool:
    return array.role in ("b", "a", "sos", "taps") or (array.role is None and names_a_filter(array.name))


def _may_be_filter(array: NamedArray, array_count: int, is_beside_filter: bool) -> bool:
    if array.is_scalar:
        return array_count == 1 and (not array.name or array.role in ("taps", "b"))
    return _is_named(array) or (array.role is None and not is_beside_filter)


def _filters(arrays: Sequence[NamedArray], source: Source, special: Special | None) -> list[Choice]:
    """In the order of the file."""
    gains = _gains(arrays)
    partners = {id(b): a for b, a in _pairs(arrays)}
    paired = {id(a) for a in partners.values()}
    recursive_count = len(partners) + sum(array.role == "sos" and not array.is_scalar for array in arrays)
    has_named_filter = any(_is_named(array) and not (array.is_scalar or array.fault) for array in arrays)
    choices: list[Choice] = []
    for array in arrays:
        stem = stem_of(array.name)
        own_gains = [gain for gain in gains if recursive_count < 2 or stem_of(gain.name) == stem]
        reader = _Filter(array, own_gains, source, special)
        names = [array.name] if array.name else []
        is_beside_filter = bool(recursive_count or (array.fault and has_named_filter))
        read: Callable[[], Found]
        is_wanted = isinstance(source.select, str) and source.select.lower() == array.name.lower()
        if a := partners.get(id(array)):
            names += [a.name, stem]
            read = partial(reader.pair, a)
        elif id(array) in paired or not (is_wanted or _may_be_filter(array, len(arrays), is_beside_filter)):
            continue
        elif array.role == "sos":
            read = reader.sections
        elif array.role == "a" and not stem and source.select is None:
            raise InputError(f"its arrays do not make one filter: {array.name} has no numerator b of its own")
        else:
            read = reader.vector
        choices.append(Choice(len(choices) + 1, tuple(names), read))
    return choices


def from_arrays(arrays: Sequence[NamedArray], source: Source, special: Special | None = None) -> Found:
    """`special` is asked first about an array that stands alone, in a format with layouts of its own."""
    arrays = with_series_joined(arrays)
    choices = _filters(arrays, source, special)
    if not choices:
        names = ", ".join(array.name[:20] for array in arrays[:8]) or "none"
        raise InputError(
            f"holds no coefficients: by their names, its values ({names}) are something else. "
            f"If one of them is the filter: {BESIDE_FILE} select to its name"
        )
    tables = [array for array in arrays if array.is_table]
    if len(choices) == len(tables) == 1 and isinstance(source.select, int) and tables[0].role != "sos":
        if tables[0].type:
            return from_sets(tables[0].rows, "row", source.format, source.select)
        return from_matrix(tables[0].rows, source.format, source.select)
    return chosen(choices, source.select)
