"""New taps for a reloadable core. They come from the usual searches, held to its length, word and symmetry."""

from dataclasses import replace
from math import ceil, ldexp, log2, log10

import numpy as np

from fwl_design import limits
from fwl_design.errors import InputError, SpecNotMetError
from fwl_design.fixed.word import Fixed
from fwl_design.record import updated
from fwl_design.response.tolerance import FAR
from fwl_design.response.transfer import Transfer
from fwl_design.search.budget import Budget
from fwl_design.spec.model import FilterSpec
from fwl_design.spec.tables import Given
from fwl_design.spec.target import Target
from fwl_design.structures.fir.lengths import estimated_free_length
from fwl_design.structures.fir.mirrors import MIRROR_SIGNS, placed
from fwl_design.structures.fir.phases import given_length
from fwl_design.structures.fir.reload_taps import has_integer_taps, in_core, real_taps_of, searched_taps, with_options
from fwl_design.structures.outcome import Outcome
from fwl_design.structures.reloading import Room
from fwl_design.wording import counted

_FAINT = 1 / 32  # Of `max_gain`. Integers with less gain were probably meant for another binary point.
_LONGEST_SEARCH_FOR_A_CURE = 1000  # Taps. A longer one would take minutes.


def _in_core_word(spec: FilterSpec, room: Room) -> FilterSpec:
    """The spec with the core's word. Integer taps at another binary point keep their real values."""
    own_point = spec.design.fraction_bits
    if spec.coefficients and has_integer_taps(spec) and own_point not in (None, room.fraction_bits):
        taps = tuple(ldexp(tap, -own_point) for tap in spec.coefficients.taps or ())
        spec = updated(spec, coefficients=updated(spec.coefficients, taps=taps))
    return with_options(spec, coefficient_bits=room.coefficient_bits, fraction_bits=room.fraction_bits)


def _check_reach(spec: FilterSpec, room: Room) -> None:
    """Raises SpecNotMetError if a given tap is beyond the core's word."""
    assert spec.coefficients
    real_taps = real_taps_of(spec)
    taps = real_taps or [ldexp(tap, -room.fraction_bits) for tap in spec.coefficients.taps or ()]
    if -room.reach <= min(taps) and (max(taps) < room.reach or (real_taps and max(taps) == room.reach)):
        return
    largest = max(taps, key=abs)
    more_bits = max(ceil(log2(abs(largest) / room.reach) + 1e-12), 1)
    raise SpecNotMetError(
        f"A tap is {largest:.6g}, and the core's {room.coefficient_bits} bits with {room.fraction_bits} fraction bits "
        f"end at ±{room.reach:g}. A core with design.coefficient_bits = {room.coefficient_bits + more_bits} and "
        f"design.fraction_bits = {room.fraction_bits} would do."
    )


def _in_any_word(spec: FilterSpec, budget: Budget) -> Fixed | None:
    """Plainly rounded taps that meet the spec in a word of their own, if any are found."""
    free = with_options(spec, coefficient_bits=None, fraction_bits=None, method="round", minimize=None)
    try:
        taps, _ = searched_taps(free, replace(budget, effort="quick"))
    except (SpecNotMetError, InputError):
        return None
    return taps


def _longer_taps(spec: FilterSpec, room: Room, budget: Budget) -> Fixed | None:
    """Taps for the bands at a length of their own. It has the core's parity, if that can follow them."""
    taps = _in_any_word(spec, budget)
    if taps is None or room.symmetry == "none" or placed(taps.values, room.size, room.symmetry):
        return taps
    # A filter that is no longer than the core has only the wrong parity.
    own_length = len(taps.values)
    length = room.size + 1 if own_length <= room.size else own_length + (own_length - room.size) % 2
    return _in_any_word(with_options(spec, taps=length), budget) or taps


def _size_that_would_do(spec: FilterSpec, room: Room, budget: Budget) -> str:
    """Words for a core in which the spec is met: one with a longer word if that is enough, or else with more taps."""
    budget.report("Searching for a size that would do")
    taps = None if _lacks_odd_length(spec, room) else _in_any_word(spec, budget)
    if taps is None and not spec.coefficients:
        free = with_options(spec, taps=None, order=None)
        estimate = round(estimated_free_length(Target.of(free), free.design))
        if estimate > _LONGEST_SEARCH_FOR_A_CURE:
            return f"By a formula, it takes about {estimate:,} taps; `fwl design` with [reload] finds the size."
        taps = _longer_taps(free, room, budget)
    if taps is None:
        return "No larger core was found that would do."
    fraction_bits = max(taps.fraction_bits, room.fraction_bits)
    bits = fraction_bits + max(taps.bits - taps.fraction_bits, room.coefficient_bits - room.fraction_bits)
    if bits > limits.PACKET_WORD_BITS:
        return f"It would take {bits} bits, and a reloadable coefficient has at most {limits.PACKET_WORD_BITS}."
    length = room.size if placed(taps.values, room.size, room.symmetry) else len(taps.values)
    return (
        f"A core with reload.taps = {length}, design.coefficient_bits = {bits} and "
        f"design.fraction_bits = {fraction_bits} would do."
    )


def _needs_odd_length(spec: FilterSpec) -> bool:
    """Whether the bands are those of a Hilbert transformer, or pass the zero of an even length with even symmetry."""
    options = spec.design
    if spec.coefficients or options.phase != "linear":
        return options.phase == "hilbert"
    return options.symmetry == "even" and any(band.gain and band.high >= np.pi for band in Target.of(spec).bands)


def _lacks_odd_length(spec: FilterSpec, room: Room) -> bool:
    return _needs_odd_length(spec) and room.size % 2 == 0 and room.symmetry != "none"


def _length_for_bands(spec: FilterSpec, room: Room) -> int:
    """The core's length, unless the spec gives its own, or its kind of filter needs one that is a little shorter."""
    if length := given_length(spec.design):
        return length
    if spec.design.half_band:
        return max(room.size - (room.size + 1) % 4, 1)
    return room.size - 1 if _needs_odd_length(spec) and room.size % 2 == 0 else room.size


def _with_the_cores_symmetry(spec: FilterSpec, room: Room) -> FilterSpec:
    """Given real taps that are symmetric to within one step of the word, made exactly so."""
    real_taps = real_taps_of(spec)
    if real_taps is None or spec.coefficients is None or room.symmetry == "none":
        return spec
    taps = np.array(real_taps)
    mirror_image = MIRROR_SIGNS[room.symmetry] * taps[::-1]
    if np.abs(taps - mirror_image).max() >= 2.0**-room.fraction_bits or not (taps + mirror_image).any():
        return spec
    return updated(spec, coefficients=Given(taps=((taps + mirror_image) / 2).tolist()))


def _move(spec: FilterSpec, room: Room) -> float:
    """The share of its peak by which plain rounding would move the response of given real taps."""
    real_taps = np.array(real_taps_of(spec) or [0.0])
    if not real_taps.any():
        return 0.0
    rounded = np.ldexp(np.rint(np.ldexp(real_taps, room.fraction_bits)), -room.fraction_bits)
    return Transfer.fir(real_taps - rounded).peak() / Transfer.fir(real_taps).peak()


def _shortfall(message: str) -> str:
    """A search's message without its last sentence, whose cure is for a filter that may choose its binary point."""
    return message.rpartition(". ")[0] + "."


def _with_notes_for_a_core(outcome: Outcome, taps: Fixed, spec: FilterSpec, room: Room, budget: Budget) -> Outcome:
    notes = [
        f"{_shortfall(note)} {_size_that_would_do(spec, room, budget)}" if "misses tolerance_db" in note else note
        for note in outcome.notes
    ]
    peak = Transfer.fir(taps.real).peak()
    if has_integer_taps(spec) and peak < _FAINT * room.max_gain:
        notes.append(
            f"Warning: with the core's {room.fraction_bits} fraction bits, these integers have a gain of "
            f"{20 * log10(peak):.0f} dB. For another binary point, give design.fraction_bits."
        )
    return replace(outcome, notes=tuple(notes))


def setting(spec: FilterSpec, room: Room, budget: Budget) -> Outcome:
    """A spec's taps for a core. Raises SpecNotMetError, with a size that would do, if they are out of its reach."""
    held = _with_the_cores_symmetry(_in_core_word(spec, room), room)
    if held.coefficients:
        _check_reach(held, room)
    else:
        held = with_options(held, taps=_length_for_bands(spec, room), order=None)

    def out_of_reach(reason: str) -> SpecNotMetError:
        core = f"The core has {counted(room.size, 'tap')} of {room.coefficient_bits} bits."
        return SpecNotMetError(f"{core} {reason}\n{_size_that_would_do(held, room, budget)}")

    if _lacks_odd_length(held, room):
        raise out_of_reach("With symmetry, these bands need an odd length.")
    if (move := _move(held, room)) > FAR and not (spec.band or spec.design.tolerance_db):
        raise out_of_reach(f"With {room.fraction_bits} fraction bits, rounding moves the response by {move:.0%}.")
    try:
        taps, outcome = searched_taps(held, budget)
    except SpecNotMetError as error:
        if budget.interrupted or budget.cut_short:
            raise
        raise out_of_reach(_shortfall(str(error))) from None
    return in_core(taps, _with_notes_for_a_core(outcome, taps, held, room, budget), room)
