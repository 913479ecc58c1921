"""An IntegratorComb node as its adders and registers. `fwl_design/graph/integrator_comb.py` explains the node."""

from dataclasses import replace

from fwl_design.graph.nodes import (
    INPUT,
    OUTPUT,
    Add,
    Enable,
    Graph,
    IntegratorComb,
    Node,
    Operand,
    Phase,
    Quantize,
    Select,
)
from fwl_design.graph.ranges import scaled

_PHASE = "phase"
_INTEGRATORS = "the integrators"
_WRAPPING_INTEGRATORS = "the integrators, which wrap: the combs take that out again"


class _Sections:
    """Draws the sections one after another. `latest` is the node that the next one reads."""

    def __init__(self, graph: Graph, cic: IntegratorComb) -> None:
        self._cic = cic
        self._top = cic.span.bits + cic.drops[-1]  # No section needs a bit above the result's sign.
        self._dropped = 0
        self.latest = INPUT
        self.nodes: dict[str, Node] = {INPUT: graph.nodes[INPUT]}
        self.parts: dict[str, str] = {}
        self.enables: dict[str, Enable] = {}
        self._low_rate = Enable(_PHASE, 0) if cic.stride > 1 else None
        if self._low_rate:
            self.nodes[_PHASE] = Phase(cic.stride, varies=cic.varies)
            self.parts[_PHASE] = "the phase"

    def _place(self, name: str, node: Node, part: str, enable: Enable | None) -> None:
        self.nodes[name] = node
        self.parts[name] = part
        if enable:
            self.enables[name] = enable
        self.latest = name

    def _word(self, name: str, drop: int, bits: int, part: str, enable: Enable | None) -> None:
        """The latest value without `drop` low bits, wrapped into a word."""
        self._place(name, Quantize(Operand(self.latest), drop, "floor", bits, "wrap"), part, enable)

    def integrator(self, number: int, drop: int, most_bits: int) -> None:
        name = f"integrator{number}"
        part = _INTEGRATORS if self._cic.interpolates else _WRAPPING_INTEGRATORS
        bits = min(self._top, most_bits) - drop
        if drop > self._dropped:
            self._word(f"{name}_in", drop - self._dropped, bits, part, None)
            self._dropped = drop
        self._place(f"{name}_sum", Add(Operand(name, delay=1), Operand(self.latest)), part, None)
        self._word(name, 0, bits, part, None)

    def comb(self, number: int, drop: int, most_bits: int) -> None:
        name = f"comb{number}"
        part = f"the combs, at one sample in {self._cic.stride}" if self._low_rate else "the combs"
        if self._cic.varies:
            part = "the combs, at the lower rate"
        self._word(f"{name}_in", drop - self._dropped, min(self._top, most_bits) - drop, part, self._low_rate)
        self._dropped = drop
        earlier = Operand(self.latest, delay=self._cic.length // self._cic.stride, negate=True)
        self._place(name, Add(Operand(self.latest), earlier), part, self._low_rate)

    def decimator(self) -> None:
        order = self._cic.order
        for number, drop in enumerate(self._cic.drops[:order], 1):
            self.integrator(number, drop, self._top)
        for number, drop in enumerate(self._cic.drops[order:], 1):
            self.comb(number, drop, self._top)

    def interpolator(self, graph: Graph) -> None:
        """Each word is as wide as its own gain needs (Hogenauer 1981, eq. 22)."""
        cic = self._cic
        for number in range(1, cic.order + 1):
            self.comb(number, 0, graph.input_bits + number - 1)
        if self._low_rate:
            choices = (Operand(self.latest), *[None] * (cic.stride - 1))
            self._place("stuffed", Select(_PHASE, choices), "the zeros between the combs' results", None)
        for number in range(1, cic.order + 1):
            gain = (cic.length**number // cic.stride) << (cic.order - number)
            self.integrator(number, 0, scaled(graph.input_range, gain).bits)

    def result(self, name: str) -> None:
        part = self.parts[self.latest]
        self._word(name, 0, self._cic.span.bits, part, self.enables.get(self.latest))


def cic_sections(graph: Graph) -> Graph:
    """The graph with sections in place of its IntegratorComb node. A decimator's output is valid only where kept."""
    cic = graph.integrator_comb
    if cic is None:
        return graph
    sections = _Sections(graph, cic)
    if cic.interpolates:
        sections.interpolator(graph)
    else:
        sections.decimator()
    name = graph.quantizer(OUTPUT).operand.node
    sections.result(name)
    return replace(
        graph,
        nodes=sections.nodes | {OUTPUT: graph.nodes[OUTPUT]},
        parts=sections.parts,
        enables=sections.enables,
        proved_ranges={name: cic.span},
    )
