"""Copies of one stage side by side, for channels that share a beat."""

from amaranth import Module

from fwl_hdl.blocks.beats import joined, split, stream_ports
from fwl_hdl.blocks.block import Block, Section
from fwl_hdl.elaborate.settings import connect_copy, setting_ports
from fwl_hdl.elaborate.stage import Stage
from fwl_hdl.lowering import PlannedStage

_DESCRIPTION = (
    "{title}, in {copies} copies. Sample k of a beat belongs to copy k mod {copies}.\n"
    "\n"
    "No handshake depends on a sample's value, so the copies move in step, and the first speaks for all."
)


class Copies(Block):
    """Has the ports of a Stage, for the lanes of all copies."""

    def __init__(self, kind: str, planned: PlannedStage, scope: str) -> None:
        self._planned = planned
        self._stage_kind = kind
        self._stage_scope = scope
        plan = planned.plan
        ports = stream_ports(plan.input_bits, plan.output_bits, planned.lanes)
        if plan.loaded:
            ports |= setting_ports(plan)
        super().__init__(f"{kind}_copies", _DESCRIPTION.format(title=planned.title, copies=planned.copies), ports)

    def elaborate(self, platform: object) -> Module:
        planned = self._planned
        block = Module()
        inputs = split(self.i_payload, planned.lanes.inputs)
        stages = []
        for number in range(planned.copies):
            channels = range(number, planned.copies * planned.plan.channels, planned.copies)
            section = Section(
                block, f"Channel {number}." if len(channels) == 1 else f"Channels {number}, {channels[1]} and so on."
            )
            stage = Stage(self._stage_kind, planned.title, planned.plan, self._stage_scope)
            own_inputs = joined(inputs[number :: planned.copies])
            section.instance(f"copy{number}", stage, i_valid=self.i_valid, i_payload=own_inputs, o_ready=self.o_ready)
            if planned.plan.loaded:
                connect_copy(section, self, stage, is_first=number == 0)
            stages.append(stage)

        m = Section(block, "The outputs, in the same order.").m
        outputs = [split(stage.o_payload, planned.plan.lanes.outputs) for stage in stages]
        m.d.comb += self.i_ready.eq(stages[0].i_ready)
        m.d.comb += self.o_valid.eq(stages[0].o_valid)
        m.d.comb += self.o_payload.eq(joined([sample for instant in zip(*outputs, strict=True) for sample in instant]))
        return block
