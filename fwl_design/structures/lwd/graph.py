"""An LWD filter's graph. Unless its cuts say otherwise, states are cut toward zero, which leaves no limit cycle."""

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


def _adaptor(builder: Builder, name: str, gamma: int, fraction_bits: int, a1: Wire, a2: Wire) -> tuple[Wire, Wire]:
    """The reflected waves (b1, b2) for the incident waves a1 and a2, with three adders and a product by α.

    For γ < 0, port 2 is rescaled, which gives the same response with smaller states.
    """
    kind, alpha = adaptor_of(gamma, fraction_bits)
    minuend, subtrahend = (a1, a2) if kind in "ac" else (a2, a1)
    difference = builder.add(f"{name}_d", minuend, -subtrahend)
    product = builder.times(name, difference, alpha, fraction_bits)
    product = builder.cut(f"{name}_product", product, group=f"{name}_b")
    if kind in "ad":
        b2 = builder.add(f"{name}_b2", product, a2.signed(gamma))
        b1 = builder.add(f"{name}_b1", b2, -difference)
    else:
        b1 = builder.add(f"{name}_b1", product, a2.signed(gamma))
        b2 = builder.add(f"{name}_b2", b1, -difference)
    return b1, b2


def _all_pass(builder: Builder, section: str, ports: list[tuple[str, int]], fraction_bits: int, wire: Wire) -> Wire:
    """An adaptor whose port 2 sees a delay and then the all-pass of the others. Each has a letter and a γ."""
    if not ports:
        return wire
    letter, gamma = ports[0]
    if gamma == 0:
        return _all_pass(builder, section, ports[1:], fraction_bits, wire.delayed())
    name = section + letter
    returned = _all_pass(builder, section, ports[1:], fraction_bits, builder.state(name).delayed())
    output, stored = _adaptor(builder, name, gamma, fraction_bits, wire, returned)
    builder.store(name, stored, "toward-zero")
    if builder.cuts.waves:
        return builder.store(f"{name}_out", output, "toward-zero")
    return output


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


def _branch(builder: Builder, side: int, sections: dict[str, Fixed]) -> Wire:
    wire = builder.input
    for number, (name, word) in enumerate(sections.items(), 1):
        with builder.part(f"the adaptors of branch {side}, section {number}", is_loop=True):
            wire = _all_pass(builder, name, _lettered(word), word.fraction_bits, wire)
            if any(word.values) and not builder.cuts.waves:
                # Outside the loop a plain cut is safe, and takes no adder: it gives 0 once the states are 0.
                wire = builder.store(f"{name}_out", wire, "floor")
    return wire


def draw(builder: Builder, lwd: Lwd) -> Wire:
    """Draws the filter, and returns its output before the final rounding."""
    first, second = (_branch(builder, side, sections) for side, sections in enumerate(section_names(lwd), 1))
    with builder.part("the sum of the branches"):
        total = builder.add(BRANCHES, first, second.signed(lwd.sign))
    return total.shifted(-1)
