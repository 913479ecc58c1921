"""The engine with its own hardware for every operation."""

from dataclasses import replace

from amaranth import Module

from fwl_design.design import Design, stages_of
from fwl_design.graph.nodes import INPUT, OUTPUT
from fwl_design.structures.fir.coefficients import Fir
from fwl_design.structures.lwd.coefficients import Lwd
from fwl_hdl import polyphase
from fwl_hdl.blocks.logic import Value
from fwl_hdl.datapath import draw_datapath
from fwl_hdl.engine import cost_of, slot_clocks
from fwl_hdl.feeder import draw_feeder
from fwl_hdl.operations import Operation, operations, with_complements
from fwl_hdl.schedule import most_adders, schedule


def _operations(design: Design) -> tuple[list[Operation], bool]:
    """For one channel; and whether they are polyphase."""
    hardware, coefficients = design.hardware, design.coefficients
    if isinstance(coefficients, Fir) and hardware.interpolate * hardware.decimate > 1:
        return polyphase.fir(design, coefficients), True
    graph = stages_of(design)[0].drawn(hardware.multiplier == "dsp").graph()
    plain = with_complements(graph, operations(graph))
    if (
        isinstance(coefficients, Lwd)
        and polyphase.is_half_band(coefficients)
        and hardware.interpolate * hardware.decimate % 2 == 0
    ):
        return polyphase.half_band(plain, hardware.interpolate % 2 == 0), True
    return plain, False


class Parallel:
    def __init__(self, design: Design) -> None:
        self._hardware = hardware = design.hardware
        single, self._phased = _operations(design)
        every = [
            replace(each, inputs=tuple((name, delay * hardware.channels) for name, delay in each.inputs))
            for each in single
        ]
        self._plan = plan = schedule(every, most_adders(hardware), slot_clocks(hardware))
        self.decimate = hardware.decimate
        architecture = (
            "parallel polyphase" if self._phased else "fully parallel"
        ) + ", with registers in its loops" * (plan.spacing > 1)
        self.cost = cost_of(plan, architecture, plan.stage[OUTPUT] + 2, plan.spacing * hardware.interpolate)

    def draw(self, m: Module, port: Value, advance: Value) -> tuple[Value, Value]:
        slot = draw_feeder(m, self._hardware, port, advance, self._plan.spacing, self._phased)
        inputs = {INPUT: slot.sample, polyphase.PHASE: slot.phase, polyphase.ODD: slot.odd}
        gates = {"valid": slot.valid, "even": slot.valid & ~slot.odd, "odd": slot.valid & slot.odd}
        values = draw_datapath(m, self._plan, inputs, gates, advance)
        return values["valid"], values[OUTPUT]
