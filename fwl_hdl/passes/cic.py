"""An IntegratorComb node as its adders and registers. `fwl_design/graph/integrator_comb.py` explains the node."""

from collections.abc import Sequence
from dataclasses import replace

from fwl_design.graph.builder import Builder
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


def _in_lane(name: str, lane: int, lanes: int) -> str:
    return name if lanes == 1 else f"{name}_lane{lane}"


class Sections:
    """Draws the sections one after another. `latest` has what the next one reads, in each lane.

    An interpolator with a `stride` over 1 has one lane.
    """

    def __init__(self, builder: Builder, cic: IntegratorComb, inputs: Sequence[Operand]) -> None:
        self._builder = builder
        self._cic = cic
        self._top = cic.span.bits + cic.drops[-1]  # No section needs a bit above the result's sign.
        self._dropped = 0
        self.latest = list(inputs)
        self.enables: dict[str, Enable] = {}
        self._beats = max(cic.stride // len(inputs), 1)  # From one turn of the combs to the next.
        self._low_rate = Enable(_PHASE, 0) if self._beats > 1 else None
        self._comb_part = f"the combs, at one sample in {cic.stride}" if self._low_rate else "the combs"
        if cic.varies:
            self._comb_part = "the combs, at the lower rate"
        self._integrator_part = _INTEGRATORS if cic.interpolates else _WRAPPING_INTEGRATORS
        if self._low_rate:
            self._place(_PHASE, Phase(self._beats, varies=cic.varies), "the phase")

    def _place(self, name: str, node: Node, part: str, enable: Enable | None = None) -> Operand:
        with self._builder.part(part):
            self._builder.place(name, node)
        if enable:
            self.enables[name] = enable
        return Operand(name)

    def _words(self, name: str, drop: int, bits: int, part: str, enable: Enable | None = None) -> None:
        """The latest values without `drop` low bits, each wrapped into a word."""
        self.latest = [
            self._place(
                _in_lane(name, lane, len(self.latest)), Quantize(value, drop, "floor", bits, "wrap"), part, enable
            )
            for lane, value in enumerate(self.latest)
        ]

    def _running_sums(self, name: str, values: dict[int, Operand], bits: int, level: int = 1) -> dict[int, Operand]:
        """The sum of all values so far, up to each of these lanes. Only the last lane's lies in a loop.

        Neighbours are added in pairs, whose running sums then give those between them (Brent and Kung, "A regular
        layout for parallel adders", 1982). That takes two adders for each lane.
        """
        part = self._integrator_part
        lanes = list(values)

        def word(lane: int, before: Operand) -> Operand:
            own_name = _in_lane(name, lane, len(self.latest))
            total = self._place(f"{own_name}_sum", Add(before, values[lane]), part)
            return self._place(own_name, Quantize(total, 0, "floor", bits, "wrap"), part)

        before = Operand(_in_lane(name, lanes[-1], len(self.latest)), delay=1)
        if len(lanes) == 1:
            return {lanes[0]: word(lanes[0], before)}
        pairs = {
            second: self._place(f"{name}_pair{level}_lane{second}", Add(values[first], values[second]), part)
            for first, second in zip(lanes[::2], lanes[1::2], strict=False)
        }
        if len(lanes) % 2:
            pairs[lanes[-1]] = values[lanes[-1]]
        sums = self._running_sums(name, pairs, bits, level + 1)
        for lane in lanes:
            if lane not in sums:
                sums[lane] = word(lane, before)
            before = sums[lane]
        return sums

    def _integrator(self, number: int, drop: int, most_bits: int) -> None:
        name = f"integrator{number}"
        bits = min(self._top, most_bits) - drop
        if drop > self._dropped:
            self._words(f"{name}_in", drop - self._dropped, bits, self._integrator_part)
            self._dropped = drop
        sums = self._running_sums(name, dict(enumerate(self.latest)), bits)
        self.latest = [sums[lane] for lane in sorted(sums)]

    def _comb(self, number: int, drop: int, most_bits: int) -> None:
        name = f"comb{number}"
        part = self._comb_part
        self._words(f"{name}_in", drop - self._dropped, min(self._top, most_bits) - drop, part, self._low_rate)
        self._dropped = drop
        lanes = len(self.latest)
        differences = []
        for lane, value in enumerate(self.latest):
            beats, source = divmod(lane - self._cic.length // self._cic.stride, lanes)
            earlier = self.latest[source]._replace(delay=-beats, negate=True)
            differences.append(self._place(_in_lane(name, lane, lanes), Add(value, earlier), part, self._low_rate))
        self.latest = differences

    def decimator(self, result: str) -> None:
        """Ends in words of this name, in the lanes that the combs work on."""
        cic = self._cic
        for number, drop in enumerate(cic.drops[: cic.order], 1):
            self._integrator(number, drop, self._top)
        self.latest = self.latest[:: cic.stride]
        for number, drop in enumerate(cic.drops[cic.order :], 1):
            self._comb(number, drop, self._top)
        self._words(result, 0, cic.span.bits, self._comb_part, self._low_rate)

    def interpolator(self, result: str) -> None:
        """Ends in words of this name. Each is as wide as its own gain needs (Hogenauer 1981, eq. 22)."""
        cic = self._cic
        inputs = self._builder.input_range
        for number in range(1, cic.order + 1):
            self._comb(number, 0, inputs.bits + number - 1)
        if self._low_rate:
            choices = (*self.latest, *[None] * (cic.stride - 1))
            self.latest = [self._place("stuffed", Select(_PHASE, choices), "the zeros between the combs' results")]
        for number in range(1, cic.order + 1):
            gain = (cic.length**number // cic.stride) << (cic.order - number)
            self._integrator(number, 0, scaled(inputs, gain).bits)
        self._words(result, 0, cic.span.bits, self._integrator_part)


def cic_sections(graph: Graph) -> Graph:
    """The graph with sections in place of its IntegratorComb node. A decimator's output is valid only where kept."""
    cic = graph.integrator_comb
    if cic is None:
        return graph
    builder = Builder(graph.input_range, use_dsp=False, adder_graphs={}, formats={})
    sections = Sections(builder, cic, [Operand(INPUT)])
    name = graph.quantizer(OUTPUT).operand.node
    if cic.interpolates:
        sections.interpolator(name)
    else:
        sections.decimator(name)
    drawn = builder.graph()
    return replace(
        graph,
        nodes=drawn.nodes | {OUTPUT: graph.nodes[OUTPUT]},
        parts=drawn.parts,
        enables=sections.enables,
        proved_ranges={name: cic.span},
    )
