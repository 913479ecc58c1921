"""A CIC stage for other tools: as its order, length and scale, as the taps that it equals, and as C."""

from dataclasses import replace
from itertools import accumulate, pairwise

from fwl_design import limits
from fwl_design.errors import InputError
from fwl_design.fixed.word import fixed
from fwl_design.graph.cuts import NO_CUTS
from fwl_design.graph.nodes import IntegratorComb
from fwl_design.structures.coefficients import words_of
from fwl_design.structures.description import CArray, CsvTable, Listing
from fwl_design.structures.registry import structure_named
from fwl_design.structures.structure import AnyStage

_MEANING = "H = (sum of z^-k for k < length)^order / 2^fraction_bits."
_HEADING = "order length fraction_bits"


def _fraction_bits(stage: AnyStage) -> int:
    (scale,) = words_of(stage.coefficients)
    return scale.fraction_bits


def cic_listing(stage: AnyStage, node: IntegratorComb) -> Listing:
    """One row, of the order, the length and the scale's fraction bits."""
    row = [node.order, node.length, _fraction_bits(stage)]
    return Listing(
        stated={},
        csv=CsvTable(f"a CIC filter, {_MEANING}", [row], _HEADING),
        c_remark=f"a CIC filter, {_MEANING} The array holds its order, length and fraction_bits.",
        c_arrays=[CArray("cic", [row])],
    )


def as_taps(stage: AnyStage, node: IntegratorComb) -> AnyStage:
    """The FIR stage with the same response (Hogenauer 1981, eq. 3). Raises InputError if it would be too long."""
    count = node.order * (node.length - 1) + 1
    if count > limits.GIVEN_TAPS:
        raise InputError(
            f"this CIC filter equals {count:,} taps, over the limit of {limits.GIVEN_TAPS:,}; use csv or c-header"
        )
    taps = [1] + [0] * (count - 1)
    for _ in range(node.order):
        sums = [0] * node.length + list(accumulate(taps))
        taps = [newer - older for older, newer in zip(sums, sums[node.length :], strict=False)]
    fir = structure_named("fir")
    coefficients = fir.record(taps=fixed(taps, _fraction_bits(stage)))
    return replace(stage, structure=fir, coefficients=coefficients, cuts=NO_CUTS)


def register_bits(node: IntegratorComb) -> int:
    """The width of the widest register, were it to drop no bits."""
    return node.span.bits + node.drops[-1]


def c_fields(node: IntegratorComb, unsigned: str) -> list[str]:
    """The members of the C model's state."""
    return [
        f"{unsigned} sums[{node.order}];",
        f"{unsigned} combs[{node.order}][{node.length // node.stride}];",
        "int32_t phase, place;",
    ]


def c_statements(node: IntegratorComb, unsigned: str, wide: str) -> list[str]:
    """The statements that take `x` through the sections, and leave the node's value in `total`.

    The registers are wider than the hardware's. Their extra high bits never reach the low ones, and are dropped last.
    """
    shifts = [later - earlier for earlier, later in pairwise((0, *node.drops))]
    first_integrator, first_comb = (node.order, 0) if node.interpolates else (0, node.order)
    integrators = []
    combs = []
    for number in range(node.order):
        integrators.append(f"value = state->sums[{number}] += value >> {shifts[first_integrator + number]};")
        stored = f"state->combs[{number}][state->place]"
        combs.append(f"    newest = value >> {shifts[first_comb + number]};")
        combs.append(f"    value = newest - {stored};")
        combs.append(f"    {stored} = newest;")
    combs.append(f"    state->place = (state->place + 1) % {node.length // node.stride};")
    combs = ["if (state->phase == 0) {", *combs, "} else {", "    value = 0;", "}"]
    spare = f"(8 * sizeof value - {node.span.bits})"
    return [
        f"{unsigned} value = ({unsigned})x, newest;",
        *(combs + integrators if node.interpolates else integrators + combs),
        f"state->phase = (state->phase + 1) % {node.stride};",
        f"total = ({wide})(value << {spare}) >> {spare};",
    ]
