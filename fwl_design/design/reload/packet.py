"""The packet that loads a setting: 32-bit words, with TLAST on the last."""

from typing import NamedTuple

from fwl_design import limits
from fwl_design.design.record import Design, stages_of
from fwl_design.errors import InputError
from fwl_design.fixed.word import signed_bits
from fwl_design.graph.cuts import NO_CUTS
from fwl_design.spec.reload_rules import loads_coefficients
from fwl_design.structures.reloading import Room
from fwl_design.structures.structure import AnyStage
from fwl_design.wording import listed


class PacketWord(NamedTuple):
    """What one word of a packet holds."""

    name: str
    meaning: str
    value: int  # In the design's own setting, with its sign.


def coefficient_packet(stage: AnyStage) -> tuple[int, ...]:
    """The words that load a reloadable filter's coefficients: each in two's complement, with its sign extended."""
    return tuple(coefficient.value % (1 << limits.PACKET_WORD_BITS) for coefficient in stage.loaded())


def _check_reloadable_stage(stage: AnyStage, room: Room) -> None:
    if stage.structure.reloading is None or stage.cuts != NO_CUTS or stage.has_integrator:
        raise InputError("reload does not fit the structure, or its cuts")
    if stage.structure.is_recursive != (room.max_pole_radius is not None):
        raise InputError("reload.max_pole_radius belongs to a cascade, and to no other filter")
    if len({(word.bits, word.fraction_bits) for word in stage.formats.values()}) > 1:
        raise InputError("formats: the states of a reloadable cascade have one word")
    if signed_bits(*(coefficient.value for coefficient in stage.loaded())) > room.coefficient_bits:
        raise InputError("the coefficients do not fit reload.coefficient_bits")


def check_packet(design: Design) -> None:
    """Raises InputError unless a stored design's filter fits its core, and its packet loads that filter."""
    if (design.reload is not None) != loads_coefficients(design.spec) or (design.reload and design.stages):
        raise InputError("reload does not fit the spec")
    packet: tuple[int, ...] = ()
    if design.reload:
        (stage,) = stages_of(design)
        _check_reloadable_stage(stage, design.reload)
        packet = coefficient_packet(stage)
    if design.rates:
        packet = (getattr(design.hardware, design.rates.key),)
    if design.config != packet:
        raise InputError("config is not the packet that loads this filter")


def packet_layout(design: Design) -> list[PacketWord]:
    """Each word of a reloadable design's packet, in their order."""
    if design.rates:
        rates = listed([row.rate for row in design.rates.rows], "or")
        return [PacketWord(design.rates.key, f"The rate: {rates}", design.config[0])]
    (stage,) = stages_of(design)
    assert stage.room and stage.structure.reloading
    pairs = zip(stage.structure.reloading.slots(stage.room), stage.loaded(), strict=True)
    return [PacketWord(slot.name, slot.meaning, coefficient.value) for slot, coefficient in pairs]
