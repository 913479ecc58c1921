"""Which filters a file's named arrays and values make up."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from math import log2, prod
from typing import TypeAlias

from fwl_design.errors import InputError
from fwl_design.formats.coefficients.choices import BESIDE_FILE, Choice, ambiguous, chosen
from fwl_design.formats.coefficients.imported import (
    Imported,
    sections,
)
from fwl_design.formats.coefficients.matrices import (
    LAYOUTS,
    from_matrix,
    from_sets,
    layouts,
    polynomials,
)
from fwl_design.formats.coefficients.named import NamedArray, check_array_count, with_series_joined
from fwl_design.formats.coefficients.pairs import pairs_among
from fwl_design.formats.coefficients.source import Source
from fwl_design.formats.names import is_design_parameter, names_a_filter, short_name_of, words_of
from fwl_design.formats.numbers import is_mirrored

# Reads an array that is in a layout of one format's own. It returns None for any other array.
SpecialReader: TypeAlias = Callable[[NamedArray], Imported | None]

_LEAST_FULL_SCALE = 127


def from_arrays(arrays: Sequence[NamedArray], source: Source, special: SpecialReader | None = None) -> Imported:
    """The filter among a file's arrays. `special` is asked first about any array that is not one of a pair."""
    arrays = with_series_joined(arrays)
    check_array_count(sum(not array.is_scalar for array in arrays))
    choices = _filters(arrays, source, special)
    if not choices:
        names = ", ".join(array.name[:40] for array in arrays[:8]) or "none"
        raise InputError(
            f"holds no coefficients: by their names, its values ({names}) are something else. "
            f"If one of them is the filter: {BESIDE_FILE} select to its name"
        )
    tables = [array for array in arrays if array.is_table]
    if len(choices) == 1 and len(tables) == 1 and isinstance(source.select, int) and tables[0].role != "sos":
        # With only one array to choose from, a number picks a filter within it.
        if tables[0].type:
            return from_sets(tables[0].rows, "row", source.format, source.select)
        return from_matrix(tables[0].rows, source.format, source.select)
    return chosen(choices, source.select)


def _filters(arrays: Sequence[NamedArray], source: Source, special: SpecialReader | None) -> list[Choice]:
    """Each filter that the arrays make up, in the order of the file."""
    gains = _gains(arrays)
    denominators = {id(b): a for b, a in pairs_among(arrays, source.format)}  # By the identity of the numerator.
    paired_denominators = {id(a) for a in denominators.values()}
    recursive_count = len(denominators) + sum(array.role == "sos" and not array.is_scalar for array in arrays)
    has_named_filter = any(_is_named(array) and not array.is_scalar and not array.fault for array in arrays)
    has_numerator = any(array.role == "b" and not array.is_scalar for array in arrays)

    def is_candidate(array: NamedArray) -> bool:
        """Whether an array that is no part of a pair is a filter by itself."""
        if isinstance(source.select, str) and source.select.lower() == array.name.lower():
            return True
        if array.is_scalar:
            return len(arrays) == 1 and (not array.name or array.role in ("taps", "b"))
        is_beside_filter = recursive_count > 0 or (bool(array.fault) and has_named_filter)
        return _is_named(array) or (array.role is None and not is_beside_filter)

    choices: list[Choice] = []
    for array in arrays:
        its_gains = [gain for gain in gains if recursive_count < 2 or gain.stem == array.stem]
        reader = _FilterReader(array, its_gains, source, special)
        names = [array.name] if array.name else []
        denominator = denominators.get(id(array))
        read: Callable[[], Imported]
        if denominator:
            names += [denominator.name, array.stem]
            read = partial(reader.as_numerator, denominator)
        elif id(array) in paired_denominators or not is_candidate(array):
            continue
        elif array.role == "sos":
            read = reader.as_sections
        elif array.role == "a" and not array.stem and not has_numerator and source.select is None:
            raise InputError(f"its arrays do not make one filter: {array.name} has no numerator b of its own")
        else:
            read = reader.as_it_stands
        short_name = short_name_of(array.name)
        if short_name:
            names.append(short_name)
        choices.append(Choice(len(choices) + 1, tuple(names), read))
    return choices


def _is_named(array: NamedArray) -> bool:
    """Whether an array's name says that it is a filter, or part of one."""
    return array.role in ("b", "a", "sos", "taps") or (array.role is None and names_a_filter(array.name))


def _gains(arrays: Sequence[NamedArray]) -> list[NamedArray]:
    """The gains that may belong to a filter. Only a plain g, k or gain is sure to; others are marked as doubtful."""
    filter_stems = {array.stem for array in arrays if array.role != "gain" and not array.is_scalar}
    has_design_parameters = any(is_design_parameter(array.name) for array in arrays)
    gains = []
    for array in arrays:
        if array.role != "gain":
            continue
        if not array.is_scalar:
            gains.append(array)
            continue
        may_belong = not array.stem or array.stem in filter_stems or names_a_filter(array.stem)
        if may_belong and not _is_full_scale(array):
            is_one_letter = words_of(array.name)[-1] in ("g", "k")
            is_sure = is_one_letter or (array.name.lower() == "gain" and not has_design_parameters)
            gains.append(replace(array, is_doubtful=array.is_doubtful or not is_sure))
    return gains


def _is_full_scale(gain: NamedArray) -> bool:
    """Whether it is like SCALE = 32768 or 32767, which only says how values become integers."""
    value = gain.values[0]
    if "scale" not in words_of(gain.name) or not value >= _LEAST_FULL_SCALE:
        return False
    return log2(value).is_integer() or log2(value + 1).is_integer()


@dataclass(frozen=True)
class _FilterReader:
    """The ways to read one array as a filter, with the gains that may belong to it."""

    array: NamedArray
    gains: Sequence[NamedArray]
    source: Source
    special: SpecialReader | None

    def as_numerator(self, a: NamedArray) -> Imported:
        b = self.array
        numerator = b.values
        denominator = a.values
        if b.lacks_first and denominator[0] != 1 and not a.lacks_first:
            raise InputError("numbers b from 1 and a from 0, so its a may be the numerator; swap the names")
        gain = self._gain(is_expected=True)
        widths = {len(row) for row in (*b.rows, *a.rows)}
        if len(b.rows) > 1 and len(b.rows) == len(a.rows) and widths == {3}:
            return sections([[*b_row, *a_row] for b_row, a_row in zip(b.rows, a.rows, strict=True)], gain=gain)
        if b.is_table or a.is_table:
            raise InputError(f"{b.name} and {a.name} are tables, but not of three values for each section")
        return polynomials([gain * value for value in numerator], denominator, self.source.format, a.lacks_first)

    def as_sections(self) -> Imported:
        special = self._in_special_layout()
        if special:
            return special
        layout = self.source.format
        if layout not in LAYOUTS:
            layout = "sos"
            if len(self.array.values) % 6 or len(self.array.rows[0]) == 5:
                raise ambiguous(layouts("biquads", "biquads-negated"), f"{self.array.name} has no a0 in its sections")
        imported = from_matrix(self.array.rows, layout)
        if "sos" not in imported.keys:
            return imported
        return sections(imported.keys["sos"], imported.remark, self._gain(is_expected=True))

    def as_it_stands(self) -> Imported:
        layout = self.source.format
        if self._is_doubtful() and self.source.select is None and layout not in LAYOUTS:
            raise self._doubt()
        special = self._in_special_layout()
        if special:
            return special
        self._gain(is_expected=False)  # Only to refuse a gain that may matter.
        if self.array.role in ("taps", "b") and len(self.array.rows) == 1 and layout not in LAYOUTS:
            layout = "taps"
        return from_matrix(self.array.rows, layout)

    def _in_special_layout(self) -> Imported | None:
        return self.special(self.array) if self.special else None

    def _is_doubtful(self) -> bool:
        """Whether only `select` could tell that the array is a filter. The symmetry of linear phase tells it too."""
        values = self.array.values
        is_linear_phase = is_mirrored(values) and len(set(values) - {0, 1}) > 1
        return self.array.is_doubtful and not is_linear_phase

    def _doubt(self) -> InputError:
        selection = f'"{self.array.name[:40]}"' if self.array.name else "1"
        if self.array.type:
            fault = f"nothing in it says that {selection} is a filter"
        else:
            fault = "has a list among other values, in no format that fwl knows; YAML is not one"
        return InputError(f"{fault}. If the list is the filter: {BESIDE_FILE} select = {selection}")

    def _gain(self, *, is_expected: bool) -> float:
        """The gain to multiply in. `is_expected` says whether this kind of filter usually comes with one.

        A gain that may or may not be in the values already is refused, unless `select` has named the array.
        """
        gains = [gain for gain in self.gains if prod(gain.values) != 1]
        sure = [gain for gain in gains if is_expected and not gain.is_doubtful]
        doubtful = [gain for gain in gains if gain not in sure]
        # Integer taps are kept as they are, and a scale beside integers only says what they stand for.
        has_real_values = any(isinstance(value, float) for value in self.array.values)
        is_more_than_scale = is_expected and any("scale" not in words_of(gain.name) for gain in doubtful)
        doubt_matters = doubtful and (has_real_values or is_more_than_scale)
        if len(sure) > 1 or (doubt_matters and self.source.select is None):
            name = self.array.name[:40]
            raise InputError(
                f"its arrays do not make one filter: {gains[-1].name[:40]} may or may not be part of {name}. "
                f'If not, remove it; or else multiply it in. {BESIDE_FILE} select = "{name}" to pass over it'
            )
        return prod(sure[0].values) if sure else 1
