"""Which of a file's arrays are a numerator and its denominator."""

from collections.abc import Sequence

from fwl_design.formats.coefficients.imported import flat
from fwl_design.formats.coefficients.matrices import is_denominator, is_scaled_one
from fwl_design.formats.coefficients.named import NamedArray
from fwl_design.formats.names import words_of
from fwl_design.formats.numbers import is_mirrored


def pairs_among(arrays: Sequence[NamedArray], layout: str | None) -> list[tuple[NamedArray, NamedArray]]:
    """Each numerator with its denominator. `layout` is the spec's `format`, which may say that there is a pair."""
    is_stated = layout in ("ba", "ba-from-a1", "ba-from-a1-negated")
    return [(b, a) for b, a in _named_alike(arrays) if is_stated or not _are_two_filters(b, a)]


def _named_alike(arrays: Sequence[NamedArray]) -> list[tuple[NamedArray, NamedArray]]:
    """The only b with the only a; or else those whose names have the same stem."""
    denominators = [array for array in arrays if array.role == "a"]
    stems = {"", *(a.stem for a in denominators)}
    # A single value such as NUM_SAMPLES is no numerator.
    numerators = [array for array in arrays if array.role == "b" and (not array.is_scalar or array.stem in stems)]
    if len(numerators) == 1 and len(denominators) == 1:
        return [(numerators[0], denominators[0])]
    pairs: list[tuple[NamedArray, NamedArray]] = []
    for stem in dict.fromkeys(b.stem for b in numerators):
        its_numerators = [b for b in numerators if b.stem == stem]
        its_denominators = [a for a in denominators if a.stem == stem]
        if len(its_numerators) == len(its_denominators):
            pairs += zip(its_numerators, its_denominators, strict=True)
    return pairs


def _are_two_filters(b: NamedArray, a: NamedArray) -> bool:
    """Whether they are two filters, as filter_a and filter_b may well be if the first is nothing like a denominator."""
    if a.fault or a.is_table or len(a.values) < 3 or b.lacks_first or a.lacks_first:
        return False
    leading = a.values[0]
    if is_mirrored(a.values):
        return bool(a.stem) or leading != 1
    may_lack_a0 = len(a.values) < len(flat(b.rows)) or (leading < 0 and len(a.values) == 3)
    may_be_lettered = bool(a.stem) and "a" in words_of(a.name)
    if is_scaled_one(leading) or may_lack_a0 or not may_be_lettered:
        return False
    return leading < 1 or not is_denominator([value / leading for value in a.values])
