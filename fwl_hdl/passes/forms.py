"""A convolution drawn anew, in transposed or in direct form. Which is smaller depends on the target and the channels.

The transposed form delays partial sums, which are wide, but each has an adder before its register. The direct form
delays the input, which is narrow, and adds the samples of equal taps before it multiplies them.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple, TypeAlias

from fwl_design.fixed.adder_graph import fundamentals
from fwl_design.fixed.word import odd_part, trailing_zeros
from fwl_design.graph.builder import Builder, Wire
from fwl_design.graph.equations import convolution_taps, equations
from fwl_design.graph.nodes import OUTPUT, Graph, Multiply
from fwl_hdl.passes.half_band import half_band
from fwl_hdl.passes.rewrite import has_multipliers, varies_with_time
from fwl_hdl.passes.sums import adders_of, backward_sum, needed_adders


class _Pair(NamedTuple):
    """A tap, and its mirror image if that has the same magnitude."""

    first: int
    mirror: int | None


def _pairs(taps: Sequence[int]) -> list[_Pair]:
    used = [index for index, tap in enumerate(taps) if tap]
    ends = used[0] + used[-1]
    if any(abs(taps[index]) != abs(taps[ends - index]) for index in used):
        return [_Pair(index, None) for index in used]
    return [_Pair(index, ends - index if 2 * index < ends else None) for index in used if 2 * index <= ends]


def _pair_product(builder: Builder, name: str, wire: Wire, taps: Sequence[int], pair: _Pair) -> Wire:
    """The pair's first tap times this wire, and its mirror image times the wire's past, on one multiplier."""
    index, mirror = pair
    tap = taps[index]
    if mirror is not None:
        with builder.part("the pre-adders of mirrored taps"):
            wire = builder.add(f"{name}_pair{index}", wire, wire.delayed(mirror - index).signed(tap * taps[mirror]))
    if odd_part(tap) == 1:
        return wire.shifted(trailing_zeros(tap)).signed(tap)
    # The multiplier takes the tap with its sign and its low zeros, since a DSP block adds its product as it is.
    with builder.part("the taps' products"):
        builder.place(f"{name}_tap{index}", Multiply(wire.operand(0), tap))
    return Wire(f"{name}_tap{index}", 0)


def _transposed(builder: Builder, name: str, wire: Wire, taps: Sequence[int]) -> Wire:
    """A chain of adders and delays. With multipliers, each link is a pre-adder, a product and a sum: a DSP block."""
    if builder.use_dsp:
        by_delay = {pair.first: _pair_product(builder, name, wire, taps, pair) for pair in _pairs(taps)}
        products = [by_delay.get(delay) for delay in range(len(taps))]
    else:
        with builder.part("odd multiples of x"):
            by_tap = builder.products(name, wire, taps, 0)
        products = [by_tap.get(tap) for tap in taps]
    with builder.part("the chain of taps, in transposed form"):
        chain = builder.transposed_sum(name, products)
    assert chain is not None
    return chain


def _direct(builder: Builder, name: str, wire: Wire, taps: Sequence[int]) -> Wire:
    """Taps on one delay line. Without multipliers, the adder graph runs backward."""
    if builder.use_dsp:
        products = [_pair_product(builder, name, wire.delayed(pair.first), taps, pair) for pair in _pairs(taps)]
        with builder.part("the sum of the products"):
            return builder.total(f"{name}_products", products)

    delayed = [(wire.delayed(index), tap) for index, tap in enumerate(taps) if tap]
    return backward_sum(builder, name, delayed, builder.adder_graph(name) if fundamentals(taps) else ())


_Form: TypeAlias = Callable[[Builder, str, Wire, Sequence[int]], Wire]


def _redrawn(graph: Graph, form: _Form, *, in_branches: bool = False) -> Graph:
    """The graph in this form, if it is one convolution. `in_branches` draws its even and its odd taps apart."""
    taps = None if varies_with_time(graph) else convolution_taps(equations(graph))
    if taps is None:
        return graph
    shift = min(trailing_zeros(tap) for tap in taps if tap)
    branches = {"x": (0, [tap >> shift for tap in taps])}
    if in_branches:
        branches = {
            name: (lag, [0 if index % 2 else tap >> shift for index, tap in enumerate(taps[lag:])])
            for lag, name in enumerate(("even", "odd"))
        }
    if not all(any(branch_taps) for _, branch_taps in branches.values()):
        return graph

    adders = adders_of(graph)
    adder_graphs = {name: needed_adders(adders, branch_taps) for name, (_, branch_taps) in branches.items()}
    builder = Builder(graph.input_range, has_multipliers(graph), adder_graphs, {})
    wires = [form(builder, name, builder.input.delayed(lag), branch) for name, (lag, branch) in branches.items()]
    with builder.part("the sum of the branches"):
        total = builder.total("branches", wires).shifted(shift)
    output = graph.quantizer(OUTPUT)
    builder.quantize(OUTPUT, total, -output.drop, output.rounding, output.bits, output.overflow)
    drawn = builder.graph()
    return replace(graph, nodes=drawn.nodes, parts=drawn.parts)


def other_form(graph: Graph) -> Graph:
    """A convolution in the form that its structure does not draw: that is direct form only with multipliers."""
    return _redrawn(graph, _transposed if has_multipliers(graph) else _direct)


def _at_half_rate(graph: Graph, form: _Form) -> Graph:
    """With an even change of rate, the even and the odd taps each need only every other sample."""
    if graph.rate.interpolate * graph.rate.decimate % 2:
        return graph
    branched = _redrawn(graph, form, in_branches=True)
    return graph if branched is graph else half_band(branched)


def transposed_branches(graph: Graph) -> Graph:
    """A convolution as two branches at half the rate, each in transposed form."""
    return _at_half_rate(graph, _transposed)


def direct_branches(graph: Graph) -> Graph:
    """A convolution as two branches at half the rate, each in direct form."""
    return _at_half_rate(graph, _direct)
