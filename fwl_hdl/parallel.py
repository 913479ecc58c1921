"""The engine with its own hardware for every operation."""

from amaranth import Module, Signal

from fwl_design.design import Design
from fwl_design.graph.nodes import INPUT, OUTPUT, Add, Multiply
from fwl_design.structure import graph_of
from fwl_hdl.datapath import draw_datapath
from fwl_hdl.engine import Cost
from fwl_hdl.operations import Value, operations
from fwl_hdl.schedule import schedule


class Parallel:
    def __init__(self, design: Design) -> None:
        graph, pipeline = graph_of(design), design.hardware.pipeline
        self._plan = schedule(operations(graph), 1 if pipeline == "auto" else pipeline)
        bits = {operation.name: operation.bits for operation in self._plan.operations}
        adders = [name for name, node in graph.nodes.items() if isinstance(node, Add)]
        self.cost = Cost(
            architecture="fully parallel",
            latency=self._plan.stage[OUTPUT] + 2,
            adders=len(adders),
            adder_bits=sum(bits[name] for name in adders),
            multipliers=sum(isinstance(node, Multiply) for node in graph.nodes.values()),
            register_bits=sum(bits[register.operation] for register in self._plan.registers()),
            longest_path=self._plan.longest_path,
        )

    def draw(self, m: Module, port: Value, advance: Value) -> tuple[Value, Value]:
        sample, valid = Signal.like(port.payload, name="sample", reset_less=True), Signal(name="valid_s0")
        m.d.comb += port.ready.eq(advance)
        with m.If(advance):
            m.d.sync += [sample.eq(port.payload), valid.eq(port.valid)]
        values = draw_datapath(m, self._plan, {INPUT: sample}, valid, advance)
        return values["valid"], values[OUTPUT]
