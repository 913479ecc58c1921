"""What a structure provides so that its core can take new coefficients, and the sizes that such a core has."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from math import ceil, log2
from typing import Annotated, Generic, Literal, NamedTuple, TypeAlias, TypeVar

from numpy.random import Generator
from pydantic import Field, StrictInt

from fwl_design import limits
from fwl_design.fixed.word import StoredFractionBits
from fwl_design.graph.builder import Builder, Wire
from fwl_design.graph.nodes import Loaded
from fwl_design.record import Record
from fwl_design.search.budget import Budget
from fwl_design.spec.model import FilterSpec
from fwl_design.spec.reload import MaxGain, MaxPoleRadius
from fwl_design.structures.coefficients import Coefficients
from fwl_design.structures.outcome import Outcome

Integers = TypeVar("Integers", bound=Coefficients)
Symmetry: TypeAlias = Literal["even", "odd", "none"]

_RIPPLE_BITS = 0.25  # 1.5 dB.


class Room(Record):
    """What a reloadable core has room for. Every setting of one core stores the same."""

    size: Annotated[StrictInt, Field(ge=1, le=limits.RELOAD_TAPS)]  # Its taps, or its sections.
    coefficient_bits: Annotated[StrictInt, Field(ge=2, le=limits.PACKET_WORD_BITS)]
    fraction_bits: StoredFractionBits
    symmetry: Symmetry = "none"
    max_gain: MaxGain
    max_pole_radius: MaxPoleRadius | None = None

    @property
    def reach(self) -> float:
        """A coefficient lies from −reach up to just under +reach."""
        return 2.0 ** (self.coefficient_bits - 1 - self.fraction_bits)


def nominal_gain(peak: float) -> float:
    """The power of two at or above a filter's peak gain, apart from its ripple."""
    exponent = ceil(log2(peak) - _RIPPLE_BITS)
    return float(min(max(2.0**exponent, 1 / limits.RELOAD_GAIN), limits.RELOAD_GAIN))


def integer_bits(largest: float) -> int:
    """The bits before the binary point, with the sign, of a word that ends at or beyond ±`largest`."""
    return 1 + ceil(log2(largest))


class Slot(NamedTuple):
    """One coefficient's place in a packet."""

    name: str  # An identifier, such as "tap3".
    meaning: str


class Reloading(ABC, Generic[Integers]):
    """One structure's reloadable core. A setting is the filter's integers, one for each slot."""

    @abstractmethod
    def check_spec(self, spec: FilterSpec) -> None:
        """Raises ValueError for a spec with `reload.coefficients` that it cannot follow."""

    @abstractmethod
    def first_setting(self, spec: FilterSpec, budget: Budget) -> tuple[Room, Outcome]:
        """The sizes of the core that a spec asks for, and the spec's own filter in them."""

    @abstractmethod
    def setting(self, spec: FilterSpec, room: Room, budget: Budget) -> Outcome:
        """A spec's filter for a core that exists. Raises SpecNotMetError, with a size that would do, if it has none."""

    @abstractmethod
    def slots(self, room: Room) -> list[Slot]:
        """The coefficients, in the order of the packet."""

    @abstractmethod
    def values(self, coefficients: Integers, room: Room) -> list[int]:
        """The integer in each slot. Raises InputError if the filter does not have the core's shape."""

    @abstractmethod
    def filter_of(self, values: Sequence[int], room: Room) -> Integers:
        """The inverse of `values`."""

    @abstractmethod
    def trials(self, room: Room, random: Generator) -> dict[str, list[int]]:
        """Random and extreme values with which to test a core, by their labels."""

    @abstractmethod
    def draw(self, builder: Builder, room: Room, coefficients: Sequence[Loaded]) -> Wire:
        """Draws the core's graph. No product may be delayed, or an output would mix two settings."""

    @abstractmethod
    def describe(self, room: Room) -> str:
        """Words for the filters that the core takes, such as "63 taps with even symmetry"."""

    def loaded(self, coefficients: Integers, room: Room) -> list[Loaded]:
        """The filter's integers as inputs of its graph."""
        pairs = zip(self.slots(room), self.values(coefficients, room), strict=True)
        return [Loaded(number, slot.name, room.coefficient_bits, value) for number, (slot, value) in enumerate(pairs)]
