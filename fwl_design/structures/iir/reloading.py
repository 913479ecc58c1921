"""A cascade that takes new sections. All its coefficients have one word, and so do all its states.

Its sections are in direct form I, whose history is the signals themselves. So that history means the same under
any setting.
"""

from collections.abc import Sequence

import numpy as np
from numpy.random import Generator

from fwl_design.errors import InputError
from fwl_design.fixed.stability import is_stable
from fwl_design.fixed.word import Fixed, fixed, signed_range
from fwl_design.graph.builder import Builder, Wire
from fwl_design.graph.nodes import Loaded
from fwl_design.search.budget import Budget
from fwl_design.spec.model import FilterSpec
from fwl_design.spec.reload import FIR_KEYS
from fwl_design.spec.reload_rules import refuse_reload_keys
from fwl_design.spec.rules import refuse_keys
from fwl_design.structures.iir.coefficients import ONE, Iir, Section
from fwl_design.structures.outcome import Outcome
from fwl_design.structures.reloading import Reloading, Room, Slot
from fwl_design.wording import counted

# Each coefficient of a section, and its meaning. The a's are negated, so that all five products are added.
_SLOTS = {"b0": "b0", "b1": "b1", "b2": "b2", "minus_a1": "-a1", "minus_a2": "-a2"}
_NUMERATOR = 3


def _by_section(values: Sequence[int]) -> list[Sequence[int]]:
    return [values[first : first + len(_SLOTS)] for first in range(0, len(values), len(_SLOTS))]


def _in_word(word: Fixed, room: Room) -> list[int]:
    """A polynomial's three integers at the core's binary point."""
    shift = room.fraction_bits - word.fraction_bits
    if shift < 0 or len(word.values) > _NUMERATOR:
        raise InputError("a section does not have the order and the word that `reload` gives")
    return [value << shift for value in (*word.values, 0, 0)[:_NUMERATOR]]


def _feedback(room: Room, radius: float, angle: float) -> list[int]:
    """−a1 and −a2 for a pair of poles. They are drawn in as far as the word needs to keep them stable."""
    one = 1 << room.fraction_bits
    while True:
        feedback = [int(2 * radius * np.cos(angle) * one), -int(radius**2 * one)]
        if is_stable((one, -feedback[0], -feedback[1])):
            return feedback
        radius *= 0.99


class IirReloading(Reloading[Iir]):
    """A packet holds five coefficients for each section."""

    def check_spec(self, spec: FilterSpec) -> None:
        refuse_reload_keys(spec, FIR_KEYS, "a cascade")
        keys = ("form", "scaling", "scale_fraction_bits", "exact_dc")
        refuse_keys(spec, keys, "a reloadable cascade, whose sections all have one form and one word")
        if spec.design.error_feedback not in ("auto", "none"):
            raise ValueError(
                "design.error_feedback suits one set of poles, so a reloadable cascade has none; remove it"
            )

    def first_setting(self, spec: FilterSpec, budget: Budget) -> tuple[Room, Outcome]:
        from fwl_design.structures.iir.reload_search import first_setting

        return first_setting(spec, budget)

    def setting(self, spec: FilterSpec, room: Room, budget: Budget) -> Outcome:
        from fwl_design.structures.iir.reload_search import setting

        return setting(spec, room, budget)

    def slots(self, room: Room) -> list[Slot]:
        numbers = range(1, room.size + 1)
        return [Slot(f"s{k}_{name}", f"{text} of section {k}") for k in numbers for name, text in _SLOTS.items()]

    def values(self, coefficients: Iir, room: Room) -> list[int]:
        values = []
        for section in coefficients.sections:
            _, a1, a2 = _in_word(section.a, room)
            values += [*_in_word(section.b, room), -a1, -a2]
        is_plain = coefficients.scale == ONE and not any(section.error_feedback for section in coefficients.sections)
        if not is_plain or len(coefficients.sections) != room.size:
            raise InputError("the sections do not have the number and the word that `reload` gives")
        return values

    def filter_of(self, values: Sequence[int], room: Room) -> Iir:
        point = room.fraction_bits
        sections = [
            Section(b=fixed(b, point), a=fixed([1 << point, -minus_a1, -minus_a2], point))
            for *b, minus_a1, minus_a2 in _by_section(values)
        ]
        return Iir(scale=ONE, sections=tuple(sections))

    def trials(self, room: Room, random: Generator) -> dict[str, list[int]]:
        low, high = signed_range(room.coefficient_bits)
        radius = room.max_pole_radius or 0
        modest = max((1 << room.fraction_bits) // 2, 1)
        trials: dict[str, list[int]] = {}
        for _ in range(room.size):
            numerator = (random.integers(-modest, modest, _NUMERATOR) | 1).tolist()
            sections = {
                "random sections": numerator + _feedback(room, random.uniform(0, 0.8), random.uniform(0, np.pi)),
                "the lowest numerators, on slow poles": [low] * _NUMERATOR + _feedback(room, radius, 1 - radius),
                "the highest numerators, on fast poles": [high] * _NUMERATOR + _feedback(room, radius, np.pi - 0.1),
                "sections that pass their input": [1 << room.fraction_bits, 0, 0, 0, 0],
            }
            for label, values in sections.items():
                trials.setdefault(label, []).extend(values)
        return trials

    def draw(self, builder: Builder, room: Room, coefficients: Sequence[Loaded]) -> Wire:
        wire = builder.input
        for number in range(1, room.size + 1):
            name = f"s{number}"
            b0, b1, b2, a1, a2 = coefficients[(number - 1) * len(_SLOTS) : number * len(_SLOTS)]
            with builder.part(f"the numerator of section {number}"):
                products = [
                    builder.times_loaded(wire.delayed(delay), b, room.fraction_bits)
                    for delay, b in enumerate((b0, b1, b2))
                ]
                total = builder.total(f"{name}_b", products)
            with builder.part(f"the recursion of section {number}", is_loop=True):
                state = builder.state(name)
                older = builder.times_loaded(state.delayed(2), a2, room.fraction_bits)
                total = builder.add(f"{name}_early", total, older)
                newest = builder.times_loaded(state.delayed(1), a1, room.fraction_bits)
                total = builder.add(f"{name}_total", total, newest)
                # No proof covers the transient after a change, or a packet that fwl did not make.
                wire = builder.store(name, total, "half-up", saturates=True)
        return wire

    def describe(self, room: Room) -> str:
        return counted(room.size, "second-order section")
