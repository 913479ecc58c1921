"""Which filters a file's named arrays and values make up."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from math import log2, prod
from typing import TypeAlias

from fwl_design.errors import InputError
from fwl_design.formats.coefficients.found import BESIDE_FILE, Choice, Found, Source, ambiguous, chosen, sections
from fwl_design.formats.coefficients.matrices import (
    LAYOUTS,
    flat,
    from_matrix,
    from_sets,
    is_denominator,
    is_scaled_one,
    layouts,
    polynomials,
)
from fwl_design.formats.coefficients.named import NamedArray, check_count, with_series_joined
from fwl_design.formats.names import is_design_parameter, names_a_filter, short_name_of, words_of
from fwl_design.formats.numbers import is_mirrored

Special: TypeAlias = Callable[[NamedArray], Found | None]


def _is_doubtful(array: NamedArray) -> bool:
    """Only its name or its symmetry could tell that a list among other numbers is a filter."""
    is_linear_phase = is_mirrored(array.values) and len(set(array.values) - {0, 1}) > 1
    return array.is_doubtful and not is_linear_phase


def _is_full_scale(gain: NamedArray) -> bool:
    """SCALE = 32768 says how values become integers."""
    value = gain.values[0]
    return "scale" in words_of(gain.name) and value >= 127 and any(log2(value + k).is_integer() for k in (0, 1))


def _gains(arrays: Sequence[NamedArray]) -> list[NamedArray]:
    """Those that may belong to a filter. Only a plain g, k or gain is sure to."""
    stems = {array.stem for array in arrays if array.role != "gain" and not array.is_scalar}
    has_parameters = any(is_design_parameter(array.name) for array in arrays)
    gains = []
    for array in (each for each in arrays if each.role == "gain"):
        stem = array.stem
        if not array.is_scalar:
            gains.append(array)
        elif (not stem or stem in stems or names_a_filter(stem)) and not _is_full_scale(array):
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
        """Stops at a gain that may or may not be in the values already, unless `select` has named the array."""
        gains = [gain for gain in self.gains if prod(gain.values) != 1]
        sure = [gain for gain in gains if is_expected and not gain.is_doubtful]
        # Integer taps are kept as they are, and a scale beside integers only says what they stand for.
        matters = any(isinstance(value, float) for value in self.array.values)
        matters |= is_expected and any("scale" not in words_of(gain.name) for gain in gains if gain not in sure)
        if len(sure) > 1 or (len(sure) < len(gains) and matters and self.source.select is None):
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
            fault = "has a list among other values, in no format that fwl knows; YAML is not one"
            if array.type:
                fault = f"nothing in it says that {name} is a filter"
            raise InputError(f"{fault}. If the list is the filter: {BESIDE_FILE} select = {name}")
        if self.special and (found := self.special(array)):
            return found
        self._gain(is_expected=False)
        if array.role in ("taps", "b") and len(array.rows) == 1 and layout not in LAYOUTS:
            layout = "taps"
        return from_matrix(array.rows, layout)


def _are_two_filters(b: NamedArray, a: NamedArray) -> bool:
    """filter_a and filter_b may well be, if the first is nothing like a denominator."""
    if a.fault or a.is_table or len(a.values) < 3 or b.lacks_first or a.lacks_first:
        return False
    has_stem = bool(a.stem)
    lead = a.values[0]
    if is_mirrored(a.values):
        return has_stem or lead != 1
    may_lack_a0 = len(a.values) < len(flat(b.rows)) or (lead < 0 and len(a.values) == 3)
    if is_scaled_one(lead) or may_lack_a0 or not has_stem or "a" not in words_of(a.name):
        return False
    return lead < 1 or not is_denominator([value / lead for value in a.values])


def _pairs(arrays: Sequence[NamedArray], layout: str | None) -> list[tuple[NamedArray, NamedArray]]:
    """Each numerator with its denominator."""
    is_stated = layout in ("ba", "ba-from-a1", "ba-from-a1-negated")
    return [(b, a) for b, a in _named_alike(arrays) if is_stated or not _are_two_filters(b, a)]


def _named_alike(arrays: Sequence[NamedArray]) -> list[tuple[NamedArray, NamedArray]]:
    bottoms = [array for array in arrays if array.role == "a"]
    stems = {"", *(a.stem for a in bottoms)}
    # A single value such as NUM_SAMPLES is no numerator.
    tops = [each for each in arrays if each.role == "b" and (not each.is_scalar or each.stem in stems)]
    if len(tops) == len(bottoms) == 1:
        return [(tops[0], bottoms[0])]
    pairs: list[tuple[NamedArray, NamedArray]] = []
    for stem in dict.fromkeys(b.stem for b in tops):
        own_tops, own_bottoms = ([each for each in side if each.stem == stem] for side in (tops, bottoms))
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
    partners = {id(b): a for b, a in _pairs(arrays, source.format)}
    paired = {id(a) for a in partners.values()}
    recursive_count = len(partners) + sum(array.role == "sos" and not array.is_scalar for array in arrays)
    has_named_filter = any(_is_named(array) and not (array.is_scalar or array.fault) for array in arrays)
    choices: list[Choice] = []
    has_numerator = any(array.role == "b" and not array.is_scalar for array in arrays)
    for array in arrays:
        stem = array.stem
        own_gains = [gain for gain in gains if recursive_count < 2 or gain.stem == stem]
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
        elif array.role == "a" and not (stem or has_numerator) and source.select is None:
            raise InputError(f"its arrays do not make one filter: {array.name} has no numerator b of its own")
        else:
            read = reader.vector
        names += filter(None, [short_name_of(array.name)])
        choices.append(Choice(len(choices) + 1, tuple(names), read))
    return choices


def from_arrays(arrays: Sequence[NamedArray], source: Source, special: Special | None = None) -> Found:
    """`special` is asked first about an array that stands alone, in a format with layouts of its own."""
    arrays = with_series_joined(arrays)
    check_count(sum(not array.is_scalar for array in arrays))
    choices = _filters(arrays, source, special)
    if not choices:
        names = ", ".join(array.name[:40] for array in arrays[:8]) or "none"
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
