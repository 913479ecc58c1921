"""An LWD filter's graph. Adaptors are exact, and states are cut toward zero, which leaves no limit cycle."""

from fwl_design.coefficients import Lwd
from fwl_design.fixed.word import Fixed
from fwl_design.graph.builder import Builder, Wire

BRANCHES = "branches"


def adaptor_of(gamma: int, fraction_bits: int) -> tuple[str, int]:
    """The type in the paper's Fig. 2, and its multiplier α ≤ 1/2 (eq. 7)."""
    one = 1 << fraction_bits
    if 2 * abs(gamma) > one:
        return "a" if gamma > 0 else "d", one - abs(gamma)
    return "b" if gamma > 0 else "c", abs(gamma)


def _adaptor(builder: Builder, name: str, gamma: int, fraction_bits: int, a1: Wire, a2: Wire) -> tuple[Wire, Wire]:
    """(b1, b2), with three adders and α. For γ < 0, port 2 is rescaled: the same response, with smaller states."""
    kind, alpha = adaptor_of(gamma, fraction_bits)
    difference = builder.add(f"{name}_d", *((a1, -a2) if kind in "ac" else (a2, -a1)))
    near, far = ("b2", "b1") if kind in "ad" else ("b1", "b2")
    first = builder.add(f"{name}_{near}", builder.times(name, difference, alpha, fraction_bits), a2.signed(gamma))
    second = builder.add(f"{name}_{far}", first, -difference)
    return (second, first) if kind in "ad" else (first, second)


def _all_pass(builder: Builder, name: str, gammas: tuple[int, ...], fraction_bits: int, wire: Wire) -> Wire:
    """An adaptor whose port 2 sees a delay, and then the all-pass of the other coefficients."""
    if not gammas:
        return wire
    inner = name[:-1] + "b"
    if not gammas[0]:
        return _all_pass(builder, inner, gammas[1:], fraction_bits, wire.delayed())
    reflected = _all_pass(builder, inner, gammas[1:], fraction_bits, builder.state(name).delayed())
    output, stored = _adaptor(builder, name, gammas[0], fraction_bits, wire, reflected)
    builder.store(name, stored, "toward-zero")
    return output


def section_names(lwd: Lwd) -> list[dict[str, Fixed]]:
    """Of each branch's sections."""
    return [{f"a{side}s{k}": word for k, word in enumerate(branch, 1)} for side, branch in enumerate(lwd.branches, 1)]


def adaptors(lwd: Lwd) -> list[tuple[str, int, int]]:
    """The name, γ and fraction bits of each."""
    sections = [item for branch in section_names(lwd) for item in branch.items()]
    return [
        (name + port, gamma, word.fraction_bits)
        for name, word in sections
        for port, gamma in zip("ab", word.values, strict=False)
    ]


def draw(builder: Builder, lwd: Lwd) -> Wire:
    ends = []
    for sections in section_names(lwd):
        wire = builder.input
        for name, word in sections.items():
            wire = _all_pass(builder, f"{name}a", word.values, word.fraction_bits, wire)
            if any(word.values):
                # Outside the loop a plain cut is safe, and takes no adder: it gives 0 once the states are 0.
                wire = builder.store(f"{name}_out", wire, "floor")
        ends.append(wire)
    return builder.add(BRANCHES, ends[0], ends[1].signed(lwd.sign)).shifted(-1)
