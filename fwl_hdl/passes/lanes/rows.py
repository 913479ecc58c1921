"""The sums of products of all lanes, drawn together so that they share what they can."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple, TypeAlias

from fwl_design.fixed import adder_graph
from fwl_design.fixed.adder_graph import AdderGraph
from fwl_design.fixed.sharing import shared
from fwl_design.fixed.word import odd_part, trailing_zeros
from fwl_design.graph.builder import Builder, Wire
from fwl_design.graph.nodes import Loaded, Multiply
from fwl_design.graph.ranges import scaled
from fwl_hdl.passes.sums import backward_sum, by_odd_factor, needed_adders, tree_sum

_SHARING_WORK = 100_000  # For each new adder graph. A core may have hundreds, and 200 times the work saves some 3%.
_LEAD = 2  # Beats. With more, the longer delays take more than the adders that are saved.


class Tap(NamedTuple):
    """What a sample x adds to a sum: factor · x; or factor · ⌊multiple · x / 2^drop⌋; or factor · loaded · x."""

    factor: int
    multiple: int = 1
    drop: int = 0
    loaded: Loaded | None = None

    @property
    def constant(self) -> int:
        """What x itself is multiplied by."""
        return self.multiple if self.drop else self.factor


Row: TypeAlias = list[tuple[Wire, Tap]]  # One sum of products. Its wires are plain integers, with their delays.
Form: TypeAlias = Callable[[Mapping[str, Row]], dict[str, Wire]]  # It draws each named row, none of which is empty.


class _Link(NamedTuple):
    """A product in a chain, and the beats by which the chain delays it."""

    product: Wire
    delay: int


class Rows:
    """The forms in which rows can be drawn. `known` are the adders that the design has for its own taps."""

    def __init__(self, builder: Builder, known: AdderGraph = ()) -> None:
        self._builder = builder
        self._known = known
        self._known_depth = max(adder_graph.depths(known).values())

    def _adders_for(self, constants: Iterable[int]) -> AdderGraph:
        """The design's own adders, or a new graph if that has fewer. That is deeper only where it must be."""
        values = adder_graph.fundamentals(constants)
        own = needed_adders(self._known, values)
        has_all = adder_graph.fault(own, values) is None
        if has_all and len(own) in (len(values), len(self._known)):
            return own
        depth = max(self._known_depth, *map(adder_graph.least_depth, values))
        new = shared(values, depth, _SHARING_WORK).graph
        return own if has_all and len(own) <= len(new) else new

    def _multiplier_blocks(self, rows: Iterable[Row]) -> tuple[dict[str, dict[int, Wire]], dict[str, int]]:
        """Each node times each constant that any row has for it, and the adders before each such product."""
        builder = self._builder
        constants: dict[str, set[int]] = defaultdict(set)
        for row in rows:
            for wire, tap in row:
                constants[wire.node].add(tap.constant)
        blocks = {}
        depths = {}
        for node, values in constants.items():
            adders = () if builder.use_dsp else self._adders_for(values)
            with builder.part("odd multiples of each lane"):
                blocks[node] = builder.products(node, Wire(node, 0), sorted(values), 0, adders)
            depth_of = adder_graph.depths(adders)
            for value, product in blocks[node].items():
                depths[product.node] = depth_of.get(odd_part(value), 1)
        return blocks, depths

    def _cut(self, product: Wire, tap: Tap) -> Wire:
        """The tap's share of a sum, from its product."""
        if not tap.drop:
            return product
        builder = self._builder
        with builder.part("the products without their low bits"):
            span = scaled(builder.input_range, tap.multiple)
            kept = builder.truncate(f"{product.node}_cut{tap.drop}", product, tap.drop, span)
        return kept.shifted(trailing_zeros(tap.factor) - tap.drop).signed(tap.factor)

    def transposed(self, rows: Mapping[str, Row]) -> dict[str, Wire]:
        """Each lane has one multiplier block for all rows. A row adds its products of one beat, and delays that sum."""
        builder = self._builder
        blocks, depths = self._multiplier_blocks(rows.values())
        sums = {}
        for name, row in rows.items():
            by_delay: dict[int, list[Wire]] = defaultdict(list)
            for wire, tap in row:
                product = blocks[wire.node][tap.constant]
                by_delay[wire.delay].append(self._cut(product, tap))
                depths[by_delay[wire.delay][-1].node] = depths[product.node]
            with builder.part("the products of one beat, summed for each delay"):
                beats = {
                    delay: tree_sum(builder, f"{name}_beat{delay}", each, depths) for delay, each in by_delay.items()
                }
            with builder.part("the chains of beats, in transposed form"):
                total = builder.transposed_sum(name, [beats.get(delay) for delay in range(max(beats) + 1)])
            assert total is not None
            sums[name] = total
        return sums

    def backward(self, rows: Mapping[str, Row]) -> dict[str, Wire]:
        """Direct form without multipliers. All rows read the same delay lines, and add equal taps' samples first."""
        sums = {}
        for name, row in rows.items():
            adders = self._adders_for(tap.factor for _, tap in row)
            sums[name] = backward_sum(self._builder, name, [(wire, tap.factor) for wire, tap in row], adders)
        return sums

    def mirrored(self, rows: Mapping[str, Row]) -> dict[str, Wire]:
        """Direct form with a multiplier for each magnitude, so that mirrored taps share one."""
        sums = {}
        for name, row in rows.items():
            groups: dict[int, list[Wire]] = defaultdict(list)
            for wire, tap in row:
                groups[abs(tap.factor)].append(wire.signed(tap.factor))
            sums[name] = self._chained(name, groups)
        return sums

    def factored(self, rows: Mapping[str, Row], lead: int = 0) -> dict[str, Wire]:
        """Direct form with a multiplier for each odd factor. That takes fewer, on wider samples."""
        return {
            name: self._chained(name, by_odd_factor((wire, tap.factor) for wire, tap in row), lead)
            for name, row in rows.items()
        }

    def factored_in_longer_chains(self, rows: Mapping[str, Row]) -> dict[str, Wire]:
        """With many lanes few samples are old, so chains are short. Some latency then saves adders that join them."""
        return self.factored(rows, _LEAD)

    def loaded(self, rows: Mapping[str, Row]) -> dict[str, Wire]:
        """Direct form with a multiplier for each loaded coefficient. A delayed product would mix two settings."""
        builder = self._builder
        sums = {}
        for name, row in rows.items():
            groups: dict[Loaded, list[Wire]] = defaultdict(list)
            for wire, tap in row:
                assert tap.loaded
                groups[tap.loaded].append(wire.shifted(trailing_zeros(tap.factor)).signed(tap.factor))
            products = []
            for coefficient, wires in sorted(groups.items()):
                with builder.part("the pre-adders of mirrored taps"):
                    samples = tree_sum(builder, f"{name}_pair{coefficient.number}", wires, {})
                with builder.part("the taps' products"):
                    products.append(builder.times_loaded(samples, coefficient, 0, prefix=f"{name}_"))
            with builder.part("the sums of the products"):
                sums[name] = builder.total(f"{name}_products", products)
        return sums

    def _product(self, name: str, wires: Sequence[Wire], factor: int) -> Wire:
        """The sum of the wires times a positive factor."""
        builder = self._builder
        with builder.part("the pre-adders of equal taps"):
            samples = tree_sum(builder, f"{name}_for{factor}", wires, {})
        if odd_part(factor) == 1:
            return samples.shifted(trailing_zeros(factor))
        # The multiplier takes the sign and the low zeros, since a DSP block adds its product as it is.
        constant = (-factor if samples.negate else factor) << -samples.fraction_bits
        with builder.part("the taps' products"):
            operand = Wire(samples.node, 0, delay=samples.delay).operand(0)
            builder.place(f"{name}_times{factor}", Multiply(operand, constant))
        return Wire(f"{name}_times{factor}", 0)

    def _chained(self, name: str, groups: Mapping[int, Sequence[Wire]], lead: int = 0) -> Wire:
        """The sum of each group of wires times its factor, in as few chains as can be, since DSP blocks hold those.

        Each link of a chain takes a beat. So a product can be link k only if all its samples are k beats old, or
        `lead` fewer. The pipeline makes up for those, with longer delays of the samples.
        """
        ages = {factor: min(wire.delay for wire in wires) for factor, wires in groups.items()}
        chains: list[list[_Link]] = []
        for factor in sorted(groups, key=ages.__getitem__):
            chain = max((chain for chain in chains if len(chain) <= ages[factor] + lead), key=len, default=[])
            if not chain:
                chains.append(chain)
            delay = min(chain[-1].delay + 1, ages[factor]) if chain else 0
            chain.append(_Link(self._product(name, [wire.delayed(-delay) for wire in groups[factor]], factor), delay))
        with self._builder.part("the chains of products"):
            ends = [self._chain_sum(f"{name}_chain{number}", chain) for number, chain in enumerate(chains)]
        with self._builder.part("the sums of the chains"):
            return self._builder.total(f"{name}_chains", ends)

    def _chain_sum(self, name: str, chain: Sequence[_Link]) -> Wire:
        total = chain[-1].product
        for index, (link, later) in reversed(list(enumerate(pairwise(chain)))):
            total = self._builder.add(f"{name}_sum{index}", link.product, total.delayed(later.delay - link.delay))
        return total
