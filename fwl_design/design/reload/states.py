"""The states of a reloadable cascade: one word for all, sized before most of its settings are known."""

from dataclasses import replace
from math import ceil, log2
from typing import NamedTuple

from fwl_design.design.inner_words import Guarantees
from fwl_design.errors import SpecNotMetError
from fwl_design.fixed.word import signed_bits
from fwl_design.graph.gains import LinearSystem
from fwl_design.graph.nodes import OUTPUT, StateFormat
from fwl_design.graph.word_lengths import INNER_SHARE, WorstCase, worst_case
from fwl_design.record import updated
from fwl_design.spec.data import Data
from fwl_design.structures.coefficients import peak_of
from fwl_design.structures.reloading import Room, nominal_gain
from fwl_design.structures.structure import AnyStage
from fwl_design.wording import counted

# A worst-case input gains Σ |h|, which is more than the peak of |H|: about twice for a boost, and three or four times
# for a sharp filter.
_WORST_CASE_FACTOR = 4


def _headroom(max_gain: float) -> int:
    return ceil(log2(_WORST_CASE_FACTOR * max(max_gain, 1)))


def _guard_bits(sections: int, max_gain: float, radius: float) -> int:
    """A state's bits below the output's LSB. Σ |h| of 1 / A is at most 1 / (1 − r)², which a double pole reaches.

    They allow for that in every section, or in one that has the whole gain after it.
    """
    return ceil(log2(max(sections, max_gain) / (1 - radius) ** 2))


def state_word(stage: AnyStage, data: Data) -> StateFormat:
    """The word that the core's `max_gain` and `max_pole_radius` call for."""
    room = stage.room
    assert room and room.max_pole_radius
    fraction_bits = data.state_fraction_bits
    if fraction_bits is None:
        guard_bits = _guard_bits(room.size, room.max_gain, room.max_pole_radius)
        fraction_bits = max(stage.data.output_fraction_bits + guard_bits, 0)
    whole_bits = stage.graph().input_bits + _headroom(room.max_gain)
    return StateFormat(bits=max(whole_bits + fraction_bits, 2), fraction_bits=fraction_bits)


def _rounded_up(radius: float) -> str:
    """A radius with just enough digits to be at least this one, and under 1."""
    digits = ceil(-log2(1 - radius) / log2(10)) + 1
    return f"{ceil(radius * 10**digits) / 10**digits:.{digits}f}"


class _Shortfall(NamedTuple):
    """Why a core's states do not hold a setting, and the key with which they would."""

    reason: str
    cure: str


def _too_coarse(inner_error: float, room: Room) -> _Shortfall:
    assert room.max_pole_radius
    more_bits = ceil(log2(inner_error / INNER_SHARE))
    radius = 1 - (1 - room.max_pole_radius) / 2 ** (more_bits / 2)
    reason = f"With these poles, their rounding could move the output by {inner_error:.3g} LSB, so not within 1 LSB."
    return _Shortfall(reason, f"reload.max_pole_radius = {_rounded_up(radius)}")


def _too_narrow(name: str, more_bits: int, stage: AnyStage) -> _Shortfall:
    assert stage.room
    gain = max(max(stage.room.max_gain, 1) * 2**more_bits, nominal_gain(peak_of(stage.coefficients)))
    reason = f"The worst input would overflow {name} by {counted(more_bits, 'bit')}."
    return _Shortfall(reason, f"reload.max_gain = {gain:.10g}")


def _check_bounds(stage: AnyStage, word: StateFormat, worst: WorstCase, holds_error: bool) -> None:
    assert stage.room
    shortfalls = []
    if holds_error and worst.inner_error > INNER_SHARE:
        shortfalls.append(_too_coarse(worst.inner_error, stage.room))
    fullest = max(stage.formats, key=worst.peaks.__getitem__)
    needed_bits = signed_bits(int(worst.peaks[fullest] * 2.0**word.fraction_bits))
    if needed_bits > word.bits:
        shortfalls.append(_too_narrow(fullest, needed_bits - word.bits, stage))
    if shortfalls:
        reasons, cures = zip(*shortfalls, strict=True)
        states = f"The core's states have {word.bits} bits, with {word.fraction_bits} fraction bits."
        raise SpecNotMetError(f"{states} {' '.join(reasons)} A core with {' and '.join(cures)} would do.")


def with_proved_states(stage: AnyStage, word: StateFormat, holds_error: bool) -> tuple[AnyStage, Guarantees]:
    """The stage with this word for every state, and what that guarantees under its present setting.

    Raises SpecNotMetError if some input could overflow a state or, with `holds_error`, move the output too far.
    """
    stage = replace(stage, formats=dict.fromkeys(stage.drawn().states, word))
    graph = stage.graph()
    gains = LinearSystem(graph).gains()
    worst = worst_case(graph, gains)
    _check_bounds(stage, word, worst, holds_error)

    noise_gain = gains.noise_gain(stage.formats)
    guarantees = Guarantees(
        output_bits=signed_bits(ceil(worst.peaks[OUTPUT] * 2.0**stage.data.output_fraction_bits)),
        inner_error=worst.inner_error,
        returns_to_zero=worst.inner_error < 0.5 and stage.data.rounding != "floor",
        noise_gain=noise_gain,
        noise_gain_without_feedback=noise_gain,
    )
    formats = {name: updated(word, peak=worst.peaks[name]) for name in stage.formats}
    return replace(stage, formats=formats), guarantees
