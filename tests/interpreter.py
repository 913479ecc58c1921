"""A plain interpreter of graphs, which shares nothing with the model or the hardware."""

from fractions import Fraction

from fwl_design.graph import nodes
from fwl_design.graph.ranges import ranges
from support import ROUNDINGS, fitted


class Interpreter:
    """Computes every node of a graph in every sample, and checks that it stays within its range."""

    def __init__(self, graph):
        self.graph = graph
        self.ranges = ranges(graph)
        self.past = {name: [] for name in graph.nodes}
        self.now = {}
        self.time = 0

    def read(self, operand):
        if operand is None or operand.delay > len(self.past[operand.node]):
            return 0
        return operand.factor * (self.past[operand.node][-operand.delay] if operand.delay else self.now[operand.node])

    def rounded(self, node):
        return ROUNDINGS[node.rounding](Fraction(self.read(node.operand), 2**node.drop))

    def value(self, node, sample):
        match node:
            case nodes.Input():
                return sample
            case nodes.Add():
                return (self.read(node.left) + self.read(node.right)) >> node.drop
            case nodes.Multiply():
                return self.read(node.operand) * node.constant
            case nodes.MultiplyLoaded():
                return self.read(node.operand) * node.coefficient.value
            case nodes.Quantize():
                return fitted(self.rounded(node), node.bits, node.overflow)
            case nodes.Residue():
                quantizer = self.graph.quantizer(node.quantizer)
                return self.read(quantizer.operand) - (self.rounded(quantizer) << quantizer.drop)
            case nodes.Phase():
                return self.time // node.hold % node.count
            case nodes.Select():
                return self.read(node.choices[self.now[node.phase]])
            case nodes.MultiplyByPhase():
                return self.read(node.operand) * node.constants[self.now[node.phase]]

    def step(self, beat):
        samples = dict(zip(self.graph.inputs, beat, strict=True))
        for name, node in self.graph.nodes.items():
            self.now[name] = self.value(node, samples.get(name))
        for name, value in self.now.items():
            enable = self.graph.enables.get(name)
            if enable is None or self.now[enable.phase] == enable.value:
                assert self.ranges[name].low <= value <= self.ranges[name].high, name
                self.past[name].append(value)
        self.time += 1
        return [self.now[name] for name in self.graph.outputs]

    def run(self, samples):
        channels, rate, lanes = self.graph.channels, self.graph.rate, len(self.graph.inputs)
        beats = [samples[first : first + lanes] for first in range(0, len(samples), lanes)]
        frames = []
        for first in range(0, len(beats), channels):
            frames += [beats[first : first + channels], *[[[0] * lanes] * channels] * (rate.interpolate - 1)]
        outputs = [[sample for beat in frame for sample in self.step(beat)] for frame in frames]
        return [output for frame in outputs[:: rate.decimate] for output in frame]
