"""Cascades of wave digital adaptors, after Yli-Kaakinen and Saramäki 2007.

Unless a graph's cuts say otherwise, states are cut toward zero, which leaves no limit cycle.
"""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

from fwl_design.fixed import csd
from fwl_design.fixed.adder_graph import least_depth
from fwl_design.fixed.word import Fixed
from fwl_design.graph.builder import Builder, Wire
from fwl_design.graph.cuts import Cuts
from fwl_design.structures.description import Table
from fwl_design.structures.structure import AnyStage


def adaptor_of(gamma: int, fraction_bits: int) -> tuple[str, int]:
    """An adaptor's type in the paper's Fig. 2, and its multiplier α ≤ 1/2 (eq. 7)."""
    one = 1 << fraction_bits
    if 2 * abs(gamma) > one:
        kind = "a" if gamma > 0 else "d"
        return kind, one - abs(gamma)
    kind = "b" if gamma > 0 else "c"
    return kind, abs(gamma)


class _Wave(NamedTuple):
    """A wave, and the two addends whose sum it is, if the next adaptor is to read those."""

    wire: Wire
    late: Wire | None = None
    early: Wire | None = None


def _difference(builder: Builder, name: str, a1: Wire, a2: _Wave, sign: int) -> Wire:
    """sign · (a1 − a2). With a2's addends that takes one more adder, but the late one passes only one of the two."""
    if a2.late is None or a2.early is None:
        return builder.add(name, a1.signed(sign), -a2.wire.signed(sign))
    early = builder.add(f"{name}_early", a1, -a2.early)
    return builder.add(name, early.signed(sign), -a2.late.signed(sign))


def _adaptor(builder: Builder, name: str, gamma: int, fraction_bits: int, a1: Wire, a2: _Wave) -> tuple[_Wave, Wire]:
    """The reflected waves (b1, b2) for the incident waves a1 and a2, with three adders and a product by α.

    For γ < 0, port 2 is rescaled, which gives the same response with smaller states.
    """
    kind, alpha = adaptor_of(gamma, fraction_bits)
    difference = _difference(builder, f"{name}_d", a1, a2, sign=1 if kind in "ac" else -1)
    product = builder.times(name, difference, alpha, fraction_bits)
    product = builder.cut(f"{name}_product", product, group=f"{name}_b")
    incident = a2.wire.signed(gamma)
    if kind in "ad":
        b2 = builder.add(f"{name}_b2", product, incident)
        b1 = builder.add(f"{name}_b1", b2, -difference)
        return _Wave(b1, late=b2, early=-difference), b2
    b1 = builder.add(f"{name}_b1", product, incident)
    # The paper's b1 − d is αd ± a1, which need not wait for b1. A graph without cuts stays as format 1 has it.
    addends = (product, a1.signed(gamma)) if builder.cuts.state_rounding else (b1, -difference)
    return _Wave(b1, late=product, early=incident), builder.add(f"{name}_b2", *addends)


def _all_pass(
    builder: Builder, section: str, ports: list[tuple[str, int]], fraction_bits: int, wire: Wire, is_critical: bool
) -> _Wave:
    """An adaptor whose port 2 sees a delay and then the all-pass of the others. Each has a letter and a γ."""
    if not ports:
        return _Wave(wire)
    letter, gamma = ports[0]
    if gamma == 0:
        return _all_pass(builder, section, ports[1:], fraction_bits, wire.delayed(), is_critical)
    name = section + letter
    returned = _all_pass(builder, section, ports[1:], fraction_bits, builder.state(name).delayed(), is_critical)
    if not is_critical:
        returned = _Wave(returned.wire)
    output, stored = _adaptor(builder, name, gamma, fraction_bits, wire, returned)
    builder.store(name, stored, "toward-zero")
    if builder.cuts.waves:
        return _Wave(builder.store(f"{name}_out", output.wire, "toward-zero"))
    return output


def _loop_depth(section: Fixed) -> int:
    """The adders in the loop through all of a section's adaptors, if each product is a balanced tree."""
    kinds_and_alphas = [adaptor_of(gamma, section.fraction_bits) for gamma in section.values if gamma]
    depth = sum(2 + least_depth(alpha) for _, alpha in kinds_and_alphas)
    inner_b1_waits_for_b2 = any(kind in "ad" for kind, _ in kinds_and_alphas[1:])
    return depth + inner_b1_waits_for_b2


def _lettered(section: Fixed) -> list[tuple[str, int]]:
    return [(chr(ord("a") + index), gamma) for index, gamma in enumerate(section.values)]


def deepest_loop(sections: Iterable[Fixed]) -> int:
    """The adders in the longest loop of any of these sections."""
    return max(map(_loop_depth, sections))


def draw_branch(builder: Builder, wire: Wire, number: int, sections: Mapping[str, Fixed], deepest: int) -> Wire:
    """Draws sections in cascade, by the names that their nodes start with. Each γ of 0 in a section is a delay."""
    for place, (name, word) in enumerate(sections.items(), 1):
        with builder.part(f"the adaptors of branch {number}, section {place}", is_loop=True):
            # Only the deepest loops set the clock rate, so only they spend an adder on speed.
            is_critical = builder.cuts.state_rounding is not None and _loop_depth(word) == deepest
            wire = _all_pass(builder, name, _lettered(word), word.fraction_bits, wire, is_critical).wire
            if any(word.values) and not builder.cuts.waves:
                # Outside the loop a plain cut is safe, and takes no adder: it gives 0 once the states are 0.
                wire = builder.store(f"{name}_out", wire, "floor")
    return wire


def cuts_of_adaptors(stage: AnyStage) -> list[Cuts]:
    """Cut products, which suit a parallel core, and cut waves, which suit a folded one."""
    products = tuple(stage.drawn().cuttable)
    return [Cuts(state_rounding="floor", products=products), Cuts(state_rounding="floor", waves=True)]


def adaptors_in(branches: Iterable[Mapping[str, Fixed]]) -> list[tuple[str, int, int]]:
    """The name, γ and fraction bits of each adaptor."""
    listed = []
    for sections in branches:
        for name, word in sections.items():
            listed += [(name + letter, gamma, word.fraction_bits) for letter, gamma in _lettered(word)]
    return listed


def adaptor_table(branches: Iterable[Mapping[str, Fixed]]) -> Table:
    """A row for each adaptor, with its γ and the α that its hardware multiplies by."""
    rows: list[list[object]] = []
    for name, gamma, fraction_bits in adaptors_in(branches):
        row: list[object] = [name, f"{gamma}/{1 << fraction_bits}"]
        row += [csd.spelled(gamma, fraction_bits), csd.adders(gamma)]
        if gamma:
            kind, alpha = adaptor_of(gamma, fraction_bits)
            row += [kind, csd.spelled(alpha, fraction_bits), csd.adders(alpha)]
        else:
            row += ["wires", "", 0]
        rows.append(row)
    return Table(["Adaptor", "γ", "γ in CSD", "Adders on γ", "Type", "α in CSD", "Adders on α"], rows)
