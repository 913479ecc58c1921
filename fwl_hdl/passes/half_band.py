"""A filter of the form A(z²) ± z⁻¹ B(z²), with an even change of rate: each branch works on every other sample.

A branch then needs half its delays. The z⁻¹ moves from the input of its branch to the output. An interpolator's
branches both take the even samples, since the odd ones are 0, and a decimator's take turns.
"""

from dataclasses import dataclass, replace

from fwl_design.graph.nodes import INPUT, OUTPUT, Add, Enable, Graph, Node, Operand, Phase, Select, operands
from fwl_hdl.passes.rewrite import varies_with_time, with_operands

PARITY = "parity"


@dataclass(frozen=True)
class _Branch:
    """z^−lag times a function of z²."""

    end: Operand
    members: list[str]
    lag: int


def _ancestors(graph: Graph, name: str) -> set[str]:
    """A node, and all that it depends on but the input."""
    ancestors = set()
    waiting = [name]
    while waiting:
        name = waiting.pop()
        if name != INPUT and name not in ancestors:
            ancestors.add(name)
            waiting += [operand.node for operand in operands(graph.nodes[name])]
    return ancestors


def _branch_ending_in(graph: Graph, end: Operand) -> _Branch | None:
    """None unless every inner delay is even, and those from the input are all even or all odd."""
    ancestors = _ancestors(graph, end.node)
    members = [name for name in graph.nodes if name in ancestors]
    reads = [end, *(operand for name in members for operand in operands(graph.nodes[name]))]
    lags = {operand.delay % 2 for operand in reads if operand.node == INPUT}
    if len(lags) != 1 or any(operand.delay % 2 for operand in reads if operand.node != INPUT):
        return None
    return _Branch(end, members, lags.pop())


def _final_sum(graph: Graph) -> str:
    """The node that the output takes its value from, past any negation."""
    name = graph.quantizer(OUTPUT).operand.node
    node = graph.nodes[name]
    return node.left.node if isinstance(node, Add) and node.right is None else name


def _two_branches(graph: Graph, joint: Node) -> list[_Branch] | None:
    if not isinstance(joint, Add) or joint.right is None:
        return None
    first, second = (_branch_ending_in(graph, end) for end in (joint.left, joint.right))
    if first is None or second is None or first.lag == second.lag or set(first.members) & set(second.members):
        return None
    return [first, second]


def _halved(graph: Graph, branch: _Branch, label: str) -> tuple[dict[str, Node], dict[str, Enable]]:
    """The branch's nodes at half the rate, and their enables. The last node gives its output in every sample."""
    interpolates = graph.rate.interpolate % 2 == 0

    def at_half_rate(operand: Operand) -> Operand:
        node = f"{label}_in" if operand.node == INPUT else operand.node
        return operand._replace(node=node, delay=operand.delay // 2)

    nodes: dict[str, Node] = {f"{label}_in": Add(Operand(INPUT), None)}
    nodes |= {name: with_operands(graph.nodes[name], at_half_rate) for name in branch.members}
    enables = dict.fromkeys(nodes, Enable(PARITY, 0 if interpolates else branch.lag))
    result = at_half_rate(Operand(branch.end.node, branch.end.delay))
    nodes[f"{label}_out"] = Select(PARITY, (result, None)) if interpolates else Add(result, None)
    return nodes, enables


def half_band(graph: Graph) -> Graph:
    """The polyphase form, if the graph is the sum of two such branches and its change of rate is even."""
    if graph.rate.interpolate * graph.rate.decimate % 2 or varies_with_time(graph):
        return graph
    joint = _final_sum(graph)
    branches = _two_branches(graph, graph.nodes[joint])
    if branches is None:
        return graph

    nodes: dict[str, Node] = {INPUT: graph.nodes[INPUT], PARITY: Phase(2)}
    enables: dict[str, Enable] = {}
    outputs = {}
    for branch in branches:
        label = "odd_branch" if branch.lag else "even_branch"
        branch_nodes, branch_enables = _halved(graph, branch, label)
        nodes |= branch_nodes
        enables |= branch_enables
        outputs[branch.end] = branch.end._replace(node=f"{label}_out", delay=branch.lag)
    nodes[joint] = with_operands(graph.nodes[joint], outputs.__getitem__)
    nodes |= {name: node for name, node in graph.nodes.items() if name not in nodes}
    return replace(graph, nodes=nodes, enables=enables, parts=graph.parts | {PARITY: "the phase"})
