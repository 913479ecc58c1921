"""The length, the word and the symmetry of a new reloadable FIR core, and its own taps."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from fwl_design import limits
from fwl_design.errors import InputError, SpecNotMetError
from fwl_design.fixed.word import Fixed
from fwl_design.response.transfer import Transfer
from fwl_design.search.budget import Budget
from fwl_design.spec.model import FilterSpec
from fwl_design.spec.target import Target
from fwl_design.spec.words import DEFAULT_BITS
from fwl_design.structures.fir.mirrors import placed, symmetry_of
from fwl_design.structures.fir.phases import given_length
from fwl_design.structures.fir.reload_taps import has_integer_taps, in_core, real_taps_of, searched_taps, with_options
from fwl_design.structures.outcome import Outcome
from fwl_design.structures.reloading import Room, integer_bits, nominal_gain

_FEWEST_IDLE_BITS = 3  # At the top of the word. Fewer may well be headroom that was meant.
_WIDEST_IMAGES = 2  # An interpolator's taps are sized for a passband this many times that of its input.


def _own_gain(spec: FilterSpec) -> float:
    """About the highest gain of a spec's own filter, as a power of two."""
    if real_taps := real_taps_of(spec):
        return nominal_gain(Transfer.fir(np.array(real_taps)).peak())
    return nominal_gain(Target.of(spec).top_gain)


def _largest_tap(max_gain: float, spec: FilterSpec) -> float:
    """No tap exceeds the mean of |H|. That is under its peak, and far under it in an interpolator."""
    return max_gain * min(_WIDEST_IMAGES / spec.hardware.interpolate, 1)


def _is_better_odd(spec: FilterSpec, taps: Fixed) -> bool:
    """Whether a search has chosen an even length with even symmetry, in which no later filter could be a high-pass."""
    is_open = not spec.coefficients and given_length(spec.design) is None
    return is_open and len(taps.values) % 2 == 0 and symmetry_of(taps.values) == "even"


def _coarse_warning(taps: Fixed, idle_bits: int) -> str:
    return (
        f"Warning: integer taps are kept exactly, so every setting has only their {taps.fraction_bits} fraction bits. "
        f"For {idle_bits} more in the same word, write them as real values, or multiply them by {2**idle_bits}."
    )


def _first_taps(spec: FilterSpec, budget: Budget) -> tuple[Fixed, int, Outcome]:
    """The spec's own taps at the core's binary point, the bits of the core's word, and the search's outcome."""
    assert spec.reload
    options = spec.design
    if has_integer_taps(spec):
        taps, outcome = searched_taps(spec, budget)
        gain = spec.reload.max_gain or nominal_gain(Transfer.fir(taps.real).peak())
        needed = max(taps.bits, integer_bits(_largest_tap(gain, spec)) + taps.fraction_bits)
        bits = options.coefficient_bits or max(needed, DEFAULT_BITS)
        if bits - needed >= _FEWEST_IDLE_BITS and options.fraction_bits is None:
            outcome = replace(outcome, notes=(*outcome.notes, _coarse_warning(taps, bits - needed)))
        return taps, bits, outcome

    largest = _largest_tap(spec.reload.max_gain or _own_gain(spec), spec)
    whole_bits = integer_bits(max(largest, *map(abs, real_taps_of(spec) or [0])))
    fraction_bits = options.fraction_bits
    if fraction_bits is None and options.coefficient_bits is None:
        fraction_bits = max(searched_taps(spec, budget)[0].fraction_bits, DEFAULT_BITS - whole_bits)
    bits = options.coefficient_bits or max(whole_bits + (fraction_bits or 0), 2)
    if fraction_bits is None:
        fraction_bits = bits - whole_bits
    held = with_options(spec, coefficient_bits=bits, fraction_bits=fraction_bits)
    try:
        taps, outcome = searched_taps(held, budget)
    except SpecNotMetError as error:
        if options.fraction_bits is not None:
            raise
        reach = f"A reloadable core's taps reach ±{2.0 ** (whole_bits - 1):g}, unless design.fraction_bits is given."
        raise SpecNotMetError(f"{error}\n{reach}") from None
    if _is_better_odd(spec, taps):
        with suppress(SpecNotMetError):
            taps, outcome = searched_taps(with_options(held, taps=len(taps.values) + 1), budget)
    return taps, bits, outcome


def _check_limits(length: int, bits: int) -> None:
    if length > limits.RELOAD_TAPS:
        raise InputError(f"reload.coefficients: {length:,} taps are over the limit of {limits.RELOAD_TAPS:,}")
    if bits > limits.PACKET_WORD_BITS:
        raise InputError(
            f"design.coefficient_bits: the taps would need {bits} bits, and a reloadable one has at most "
            f"{limits.PACKET_WORD_BITS}; give that many, or lower reload.max_gain"
        )


def first_setting(spec: FilterSpec, budget: Budget) -> tuple[Room, Outcome]:
    """The core's sizes, and the spec's own taps. It has their length and symmetry unless [reload] says otherwise."""
    asked = spec.reload
    assert asked
    length = asked.taps
    if length and not spec.coefficients and given_length(spec.design) is None:
        spec = with_options(spec, taps=length)
    taps, bits, outcome = _first_taps(spec, budget)
    length = length or len(taps.values)
    _check_limits(length, bits)
    symmetry = symmetry_of(taps.values) if asked.symmetric else "none"
    if symmetry == "none" and asked.symmetric and "symmetric" in asked.model_fields_set:
        raise InputError("reload.symmetric: the spec's own taps have no symmetry; remove it")
    if symmetry == "odd" and spec.hardware.interpolate > 1:
        symmetry = "none"  # Mirrored taps lie in different phases, where no pre-adder could negate one.
    max_gain = asked.max_gain or nominal_gain(Transfer.fir(taps.real).peak())
    room = Room(
        size=length, coefficient_bits=bits, fraction_bits=taps.fraction_bits, symmetry=symmetry, max_gain=max_gain
    )
    if placed(taps.values, length, symmetry) is None:
        parity = "" if symmetry == "none" else ", or an even number more"
        raise InputError(f"reload.taps: the spec's own filter has {len(taps.values)} taps; give that many{parity}")
    return room, in_core(taps, outcome, room)
