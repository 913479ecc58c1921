"""An FIR core that takes new taps: any of its length, word and symmetry."""

from collections.abc import Sequence

from numpy.random import Generator

from fwl_design.errors import InputError
from fwl_design.fixed.word import fixed, signed_range
from fwl_design.graph.builder import Builder, Wire
from fwl_design.graph.nodes import Loaded
from fwl_design.search.budget import Budget
from fwl_design.spec.model import FilterSpec
from fwl_design.spec.reload import CASCADE_KEYS
from fwl_design.spec.reload_rules import refuse_reload_keys
from fwl_design.structures.fir.coefficients import Fir
from fwl_design.structures.fir.mirrors import MIRROR_SIGNS, free_taps, mirrored
from fwl_design.structures.outcome import Outcome
from fwl_design.structures.reloading import Reloading, Room, Slot
from fwl_design.wording import counted


def _mirror_of(index: int, room: Room) -> int | None:
    """The other tap that this one's word sets, if there is one."""
    mirror = room.size - 1 - index
    return None if room.symmetry == "none" or mirror == index else mirror


class FirReloading(Reloading[Fir]):
    """A packet holds the taps from the first on. With symmetry it ends in the middle."""

    def check_spec(self, spec: FilterSpec) -> None:
        refuse_reload_keys(spec, CASCADE_KEYS, "an FIR filter")

    def first_setting(self, spec: FilterSpec, budget: Budget) -> tuple[Room, Outcome]:
        from fwl_design.structures.fir.reload_sizing import first_setting

        return first_setting(spec, budget)

    def setting(self, spec: FilterSpec, room: Room, budget: Budget) -> Outcome:
        from fwl_design.structures.fir.reload_search import setting

        return setting(spec, room, budget)

    def slots(self, room: Room) -> list[Slot]:
        slots = []
        for index in range(free_taps(room.size, room.symmetry)):
            meaning = f"h[{index}]"
            if (mirror := _mirror_of(index, room)) is not None:
                meaning += f" and {'-' if room.symmetry == 'odd' else ''}h[{mirror}]"
            slots.append(Slot(f"tap{index}", meaning))
        return slots

    def values(self, coefficients: Fir, room: Room) -> list[int]:
        taps = coefficients.taps
        values = list(taps.values[: free_taps(room.size, room.symmetry)])
        if len(taps.values) != room.size or not any(values) or coefficients != self.filter_of(values, room):
            raise InputError("the taps do not have the length, the word and the symmetry that `reload` gives")
        return values

    def filter_of(self, values: Sequence[int], room: Room) -> Fir:
        return Fir(taps=fixed(mirrored(values, room.size, room.symmetry), room.fraction_bits))

    def trials(self, room: Room, random: Generator) -> dict[str, list[int]]:
        count = free_taps(room.size, room.symmetry)
        low, high = signed_range(room.coefficient_bits)
        # Random taps of this size leave most outputs within the word, so that their low bits are tested too.
        modest = min(max(int(2.0**room.fraction_bits / room.size**0.5), 1), high)
        return {
            "random taps": (random.integers(-modest, modest, count) | 1).tolist(),
            "the lowest taps": [low] * count,
            "the highest taps": [high] * count,
            "random taps of the whole word": (random.integers(low, high, count) | 1).tolist(),
            "one tap": [0] * (count - 1) + [1 if modest == 1 else high],
        }

    def draw(self, builder: Builder, room: Room, coefficients: Sequence[Loaded]) -> Wire:
        products = []
        for index, coefficient in enumerate(coefficients):
            samples = builder.input.delayed(index)
            if (mirror := _mirror_of(index, room)) is not None:
                with builder.part("the pre-adders of mirrored taps"):
                    other = builder.input.delayed(mirror).signed(MIRROR_SIGNS[room.symmetry])
                    samples = builder.add(f"pair{index}", samples, other)
            with builder.part("the taps' products"):
                products.append(builder.times_loaded(samples, coefficient, room.fraction_bits))
        with builder.part("the sum of the products"):
            return builder.total("products", products)

    def describe(self, room: Room) -> str:
        symmetry = "" if room.symmetry == "none" else f" with {room.symmetry} symmetry"
        return f"{counted(room.size, 'tap')}{symmetry}"
