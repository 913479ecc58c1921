"""Operations: the graph's nodes as data about logic, in the pieces between which a register may go."""

from dataclasses import dataclass, replace
from typing import TypeAlias

from fwl_design.fixed.rounding import Rounding
from fwl_design.fixed.word import signed_bits
from fwl_design.graph import nodes
from fwl_design.graph.equations import Multiple, multiples
from fwl_design.graph.nodes import Enable, Graph, Loaded, Operand, Range
from fwl_design.graph.ranges import covering, ranges, rounded_range, widths


@dataclass(frozen=True)
class Port:
    """The samples that enter a pipeline."""


@dataclass(frozen=True)
class Counter:
    """Counts from 0 to `count` − 1 and round again, and stays on each value for `hold` samples."""

    count: int
    hold: int
    varies: bool = False  # It ends at the datapath's input `last_phase` instead.


@dataclass(frozen=True)
class Copy:
    """Its one operand, with no logic."""


@dataclass(frozen=True)
class Sum:
    """The sum of its operands, without `drop` low bits that are always zero."""

    drop: int = 0
    works_inverted: bool = False  # It computes a ± b as ~(~a ∓ b). `polarity.py` says why.
    # Both operands always have the same sign, as in 2x + x. That bit is then copied to the result, and kept out
    # of the adder: nextpnr can loop for ever on a carry cell that has one net on both inputs.
    has_one_sign: bool = False


@dataclass(frozen=True)
class Product:
    """Its first operand times a constant. If there are several, its second operand is the phase that picks one."""

    constants: tuple[int, ...]
    hides_constant: bool = False  # It comes from a module that synthesis does not look into.
    loaded: Loaded | None = None  # It takes the place of the constants, and comes from a register.

    @property
    def factor_bits(self) -> int:
        return self.loaded.bits if self.loaded else signed_bits(*self.constants)


@dataclass(frozen=True)
class Choice:
    """One of its operands, picked by the first, which is a phase. Operand k + 1 is for `phases[k]`, and 0 for the rest.

    A negated operand is only inverted. The adder that reads the choice adds the missing 1, from an InPhases.
    """

    phases: tuple[tuple[int, ...], ...]
    count: int


@dataclass(frozen=True)
class InPhases:
    """1 where its operand is one of these phases, and otherwise 0."""

    phases: tuple[int, ...]


@dataclass(frozen=True)
class Round:
    """Its operand without `drop` low bits."""

    drop: int
    rounding: Rounding


@dataclass(frozen=True)
class Remainder:
    """What a Round of the same operand takes away."""

    drop: int
    rounding: Rounding


@dataclass(frozen=True)
class Saturate:
    """Its operand, limited to the operation's own width."""


Function: TypeAlias = Port | Counter | Copy | Sum | Product | Choice | InPhases | Round | Remainder | Saturate


@dataclass(frozen=True)
class Operation:
    name: str
    function: Function
    operands: tuple[Operand, ...]
    bits: int
    part: str = ""  # The part of the filter that it belongs to, in words.
    enable: Enable | None = None  # If set, only these samples write its registers.
    rank: str = ""  # Those of one rank lie in one stage. They do the same work for different lanes.

    @property
    def depth(self) -> int:
        """How long its logic takes, counted in adders."""
        match self.function:
            case Product():
                return 2
            case Sum() | Choice() | Saturate():
                return 1
            case Round():
                return 0 if self.is_wiring else 1
        return 0

    @property
    def is_wiring(self) -> bool:
        """Whether it only passes on some bits of its operand."""
        function = self.function
        if isinstance(function, Round):
            return function.drop == 0 or function.rounding == "floor"
        return isinstance(function, Copy)

    @property
    def is_signed(self) -> bool:
        return not isinstance(self.function, Counter | InPhases)


def quantizer_operations(name: str, node: nodes.Quantize, span: Range) -> list[Operation]:
    """Rounding, and then saturation if an operand within `span` can need it."""
    return _rounded_and_limited(name, node, rounded_range(node, span))


def _rounded_and_limited(name: str, node: nodes.Quantize, unlimited: Range) -> list[Operation]:
    rounding = Operation(name, Round(node.drop, node.rounding), (node.operand,), node.bits, part="rounding")
    if node.overflow != "saturate" or unlimited.fits(node.bits):
        return [rounding]
    rounding = replace(rounding, name=f"{name}_rounded", bits=unlimited.bits)
    return [rounding, Operation(name, Saturate(), (Operand(rounding.name),), node.bits, part="saturation")]


def _outputs_in_lanes(graph: Graph, spans: dict[str, Range]) -> list[Operation]:
    """The rounding of each lane, and then the saturation of each if any needs it. So a beat's lanes keep in step."""
    quantizers = {name: graph.quantizer(name) for name in graph.outputs}
    unlimited = covering([rounded_range(node, spans[node.operand.node]) for node in quantizers.values()])
    lanes = [_rounded_and_limited(name, node, unlimited) for name, node in quantizers.items()]
    return [replace(operation, rank=operation.part) for step in zip(*lanes, strict=True) for operation in step]


def _negated_phases(node: nodes.Node) -> tuple[int, ...]:
    if not isinstance(node, nodes.Select):
        return ()
    return tuple(phase for phase, choice in enumerate(node.choices) if choice and choice.negate)


def _choice_operations(name: str, node: nodes.Select, bits: int) -> list[Operation]:
    phases_of: dict[Operand, list[int]] = {}
    for phase, choice in enumerate(node.choices):
        if choice:
            phases_of.setdefault(choice, []).append(phase)
    function = Choice(tuple(tuple(phases) for phases in phases_of.values()), len(node.choices))
    choice_operation = Operation(name, function, (Operand(node.phase), *phases_of), bits)
    if negated := _negated_phases(node):
        return [choice_operation, Operation(f"{name}_carry", InPhases(negated), (Operand(node.phase),), 1)]
    return [choice_operation]


def _adder_operation(graph: Graph, name: str, node: nodes.Add, bits: int) -> Operation:
    terms = nodes.operands(node)
    carries = [Operand(f"{term.node}_carry") for term in terms if _negated_phases(graph.nodes[term.node])]
    only_copies = node.right is None and not node.left.negate and not carries
    return Operation(name, Copy() if only_copies else Sum(node.drop), (*terms, *carries), bits)


def _node_operations(graph: Graph, name: str, spans: dict[str, Range], bits: int) -> list[Operation]:
    match node := graph.nodes[name]:
        case nodes.Input():
            return [Operation(name, Port(), (), bits)]
        case nodes.Phase(count, hold, varies):
            return [Operation(name, Counter(count, hold, varies), (), (count - 1).bit_length())]
        case nodes.Add():
            return [_adder_operation(graph, name, node, bits)]
        case nodes.Multiply(operand, constant):
            return [Operation(name, Product((constant,)), (operand,), bits)]
        case nodes.MultiplyLoaded(operand, coefficient):
            return [Operation(name, Product((), loaded=coefficient), (operand,), bits, rank=coefficient.name)]
        case nodes.MultiplyByPhase(phase, operand, constants):
            return [Operation(name, Product(constants), (operand, Operand(phase)), bits)]
        case nodes.Select():
            return _choice_operations(name, node, bits)
        case nodes.Residue():
            quantizer = graph.quantizer(node.quantizer)
            return [Operation(name, Remainder(quantizer.drop, quantizer.rounding), (quantizer.operand,), bits)]
        case nodes.Quantize():
            return quantizer_operations(name, node, spans[node.operand.node])
        case nodes.IntegratorComb():
            raise AssertionError("a pass puts its sections in its place")


def _with_shared_signs(operations: list[Operation], graph: Graph, spans: dict[str, Range]) -> list[Operation]:
    """Marks each sum of two positive multiples of one value, if it reaches up to their sign bit."""
    bits = {operation.name: operation.bits for operation in operations}
    known = multiples(graph)

    def sign_source(operand: Operand) -> tuple[str, int] | None:
        """The node and the delay whose sign the operand's top bit is, if that is certain."""
        name = operand.node
        multiple = known.get(name, Multiple(name, 0, 1))
        has_all_its_bits = name in spans and bits[name] == spans[name].bits > 1
        if operand.negate or multiple.factor <= 0 or not has_all_its_bits:
            return None
        return multiple.node, multiple.delay + operand.delay

    result = []
    for operation in operations:
        function = operation.function
        if isinstance(function, Sum) and len(operation.operands) == 2:
            left, right = map(sign_source, operation.operands)
            operand_bits = max(bits[operand.node] + operand.shift for operand in operation.operands)
            if left and left == right and operation.bits + function.drop >= operand_bits:
                operation = replace(operation, function=replace(function, has_one_sign=True))
        result.append(operation)
    return result


def operations_of(graph: Graph) -> list[Operation]:
    """The graph's logic, in an order in which it can be computed. Each operation has only the bits that are used."""
    spans = ranges(graph)
    bits = widths(graph, spans)
    operations = []
    has_lanes = len(graph.outputs) > 1
    for name in graph.nodes:
        if has_lanes and name in graph.outputs:
            continue
        for operation in _node_operations(graph, name, spans, bits[name]):
            part = graph.parts.get(name, operation.part)
            operations.append(replace(operation, part=part, enable=graph.enables.get(name)))
    if has_lanes:
        operations += _outputs_in_lanes(graph, spans)
    return _with_shared_signs(operations, graph, spans)
