"""An LWD filter's graph. Unless its cuts say otherwise, states are cut toward zero, which leaves no limit cycle."""

from typing import NamedTuple

from fwl_design.fixed.adder_graph import least_depth
from fwl_design.fixed.word import Fixed
from fwl_design.graph.builder import Builder, Wire
from fwl_design.structures.lwd.coefficients import Lwd

BRANCHES = "branches"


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


def section_names(lwd: Lwd) -> list[dict[str, Fixed]]:
    """Each branch's sections, by the names that their nodes start with."""
    return [
        {f"a{side}s{number}": word for number, word in enumerate(branch, 1)}
        for side, branch in enumerate(lwd.branches, 1)
    ]


def _lettered(section: Fixed) -> list[tuple[str, int]]:
    return list(zip("ab", section.values, strict=False))


def adaptors(lwd: Lwd) -> list[tuple[str, int, int]]:
    """The name, γ and fraction bits of each adaptor."""
    listed = []
    for sections in section_names(lwd):
        for name, word in sections.items():
            listed += [(name + letter, gamma, word.fraction_bits) for letter, gamma in _lettered(word)]
    return listed


def _branch(builder: Builder, side: int, sections: dict[str, Fixed], deepest: int) -> Wire:
    wire = builder.input
    for number, (name, word) in enumerate(sections.items(), 1):
        with builder.part(f"the adaptors of branch {side}, section {number}", is_loop=True):
            # Only the deepest loops set the clock rate, so only they spend an adder on speed.
            is_critical = builder.cuts.state_rounding is not None and _loop_depth(word) == deepest
            wire = _all_pass(builder, name, _lettered(word), word.fraction_bits, wire, is_critical).wire
            if any(word.values) and not builder.cuts.waves:
                # Outside the loop a plain cut is safe, and takes no adder: it gives 0 once the states are 0.
                wire = builder.store(f"{name}_out", wire, "floor")
    return wire


def draw(builder: Builder, lwd: Lwd) -> Wire:
    """Draws the filter, and returns its output before the final rounding."""
    deepest = max(_loop_depth(section) for branch in lwd.branches for section in branch)
    first, second = (_branch(builder, side, sections, deepest) for side, sections in enumerate(section_names(lwd), 1))
    with builder.part("the sum of the branches"):
        total = builder.add(BRANCHES, first, second.signed(lwd.sign))
    return total.shifted(-1)
