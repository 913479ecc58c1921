"""One stage of a design as a block: its filter, between the blocks that make it a stream."""

from amaranth import Module, Signal, Value

from fwl_design.spec.lanes import Lanes
from fwl_design.wording import counted
from fwl_hdl.blocks.beats import joined, split, stream_ports
from fwl_hdl.blocks.block import OWN_NAME, Block, Section, input_port, named, output_port, shape_holding
from fwl_hdl.blocks.feeder import Feeder
from fwl_hdl.blocks.framer import Framer
from fwl_hdl.blocks.output_register import OutputRegister
from fwl_hdl.blocks.skid_buffer import SkidBuffer
from fwl_hdl.elaborate.datapath import HOW_IT_MOVES, Datapath
from fwl_hdl.elaborate.folded.unit import Unit
from fwl_hdl.elaborate.rates.scaler import ScalerBlock
from fwl_hdl.elaborate.rates.shifter import ShifterBlock
from fwl_hdl.elaborate.settings import SettingWires, setting_ports
from fwl_hdl.elaborate.shared.unit import SharedUnit
from fwl_hdl.schedule.plan import Plan
from fwl_hdl.schedule.rates.shifter import Shifter

_PARALLEL = "The filter, with logic of its own for every operation. The output module rounds its result."
_OUTPUT = (
    "Rounds the filter's result to the output's LSB, and fits it into the output's word. Each signal before that is "
    "wide enough for the largest result, rounded up."
)


def _lanes_text(lanes: Lanes) -> str:
    return (
        f"It works on whole beats, of {counted(lanes.inputs, 'input')} and {counted(lanes.outputs, 'output')}, in "
        "which lane 0 is the earliest. In this stage's names and comments, a sample is a beat: NAME[n-1] is "
        "the same lane in the beat before."
    )


class Stage(Block):
    """Carries out a plan, with a stream on each side."""

    def __init__(self, kind: str, title: str, plan: Plan, scope: str = "") -> None:
        self._plan = plan
        self._scope = scope
        ports = stream_ports(plan.input_bits, plan.output_bits, plan.lanes)
        if plan.has_last:
            ports["o_last"] = output_port(1, "The output is of the last channel")
        if plan.loaded:
            ports |= setting_ports(plan)
        for name, column in plan.rate_columns.items():
            ports[name] = input_port(shape_holding(column.values), column.remark)
        description = (
            f"{title}.\n\n"
            "A sample passes the blocks below in turn. They all move only while `advance` is high, and the "
            "handshake at the end takes that low when the receiver stalls."
        )
        super().__init__(kind, description, ports)

    def elaborate(self, platform: object) -> Module:
        block = Module()
        advance = named("advance", remark="From the handshake: everything may move on")
        advance.attrs[OWN_NAME] = 1
        valid = self.i_valid
        sample = self.i_payload
        if self._plan.has_feeder:
            feeder = self._feeder(Section(block, "The input."), advance)
            valid = feeder.o_valid
            sample = feeder.o_sample
        if shifter := self._plan.input_shifter:
            shifted = self._shifter(block, shifter, advance, valid, sample)
            valid = shifted.o_valid
            sample = shifted.o_sample
        result = self._filter(block, advance, valid, sample, SettingWires(self, self._plan, advance))
        if shifter := self._plan.result_shifter:
            result = self._shifter(block, shifter, advance, result.o_valid, result.o_sample)

        section = Section(block, "The output's rounding.")
        output = Datapath("output", _OUTPUT, self._plan.output)
        results = result.o_samples if isinstance(result, Datapath) else [result.o_sample]
        section.instance("output", output, advance=advance, i_valid=result.o_valid, **output.inputs_for(results))
        self._hand_over(block, advance, output)
        return block

    def _columns_for(self, block: Block) -> dict[str, Value]:
        """The inputs that a block takes from the table of rates."""
        return {name: getattr(self, name) for name in self._plan.rate_columns if name in block.signature.members}

    def _shifter(self, block: Module, shifter: Shifter, advance: Value, valid: Value, sample: Value) -> Block:
        logic = ShifterBlock(shifter)
        inputs = {"advance": advance, "i_valid": valid, "i_sample": sample, **self._columns_for(logic)}
        return Section(block, "The shift for the present rate.").instance("shifter", logic, **inputs)

    def _feeder(self, section: Section, advance: Value) -> Feeder:
        plan = self._plan
        varies = bool(plan.factors) and plan.rate.interpolate > 1
        feeder = Feeder(
            plan.input_bits, plan.channels, plan.rate.interpolate, plan.spacing, varies=varies, lanes=plan.lanes.inputs
        )
        inputs = {"advance": advance, "i_valid": self.i_valid, "i_payload": self.i_payload, **self._columns_for(feeder)}
        section.instance("feeder", feeder, **inputs)
        section.m.d.comb += self.i_ready.eq(feeder.i_ready)
        return feeder

    def _filter(self, block: Module, advance: Value, valid: Value, sample: Value, settings: SettingWires) -> Block:
        """Adds the datapath or the units, and returns the block that gives the result."""
        plan = self._plan
        if plan.shared:
            section = Section(block, "The filter." if len(plan.shared.workload.stages) == 1 else "The filters.")
            shared = section.instance("unit", SharedUnit(plan.shared), advance=advance, i_valid=valid, i_sample=sample)
            section.m.d.comb += self.i_ready.eq(shared.i_ready)
            return shared
        if plan.scaler:
            section = Section(block, "The multiplier.")
            scaler = ScalerBlock(plan.scaler)
            inputs = {"advance": advance, "i_valid": valid, "i_sample": sample, **self._columns_for(scaler)}
            section.instance("multiplier", scaler, **inputs)
            section.m.d.comb += self.i_ready.eq(scaler.i_ready)
            return scaler
        if plan.datapath:
            description = _PARALLEL
            if plan.channels > 1:
                description += f" The channels take turns, so a channel's previous sample is {plan.channels} ago."
            if plan.lanes != Lanes():
                description += f"\n\n{_lanes_text(plan.lanes)}"
            datapath = Datapath("datapath", f"{description}\n\n{HOW_IT_MOVES}", plan.datapath)
            coefficients = settings.registers(block, plan.datapath) if plan.loaded else {}
            section = Section(block, "The filter.")
            if not plan.has_feeder:
                section.m.d.comb += self.i_ready.eq(advance)
            samples = datapath.inputs_for(split(sample, plan.lanes.inputs))
            inputs = {"advance": advance, "i_valid": valid, **samples, **coefficients}
            return section.instance("datapath", datapath, **inputs, **self._columns_for(datapath))

        if plan.loaded:
            settings.start_units(block)
        for number, layout in enumerate(plan.units, 1):
            is_paced = number > 1 or plan.has_feeder
            heading = "The filter." if len(plan.units) == 1 else f"The filter, unit {number} of {len(plan.units)}."
            if is_paced:
                heading += " Its inputs never come faster than it works, so it is always ready."
            section = Section(block, heading)
            name = "unit" if len(plan.units) == 1 else f"unit{number}"
            unit = Unit(layout, packet_words=len(plan.loaded))
            section.instance(name, unit, advance=advance, i_valid=valid, i_sample=sample)
            if plan.loaded:
                settings.connect_unit(section, unit, is_last=number == len(plan.units))
            if not is_paced:
                section.m.d.comb += self.i_ready.eq(unit.i_ready)
            valid = unit.o_valid
            sample = unit.o_sample
        return unit

    def _hand_over(self, block: Module, advance: Signal, output: Datapath) -> None:
        """Adds the blocks that take the rounded samples to the output stream."""
        plan = self._plan
        has_last = plan.has_last
        inputs = {"i_valid": output.o_valid, "i_payload": joined(output.o_samples), "o_ready": self.o_ready}
        if has_last or plan.rate.decimate > 1:
            purpose = "keep those that the decimation keeps" if plan.rate.decimate > 1 else "mark the last channel"
            section = Section(block, f"A count of the outputs, to {purpose}.")
            framer = Framer(plan.channels, plan.rate.decimate, varies=bool(plan.factors) and plan.rate.decimate > 1)
            section.instance("framer", framer, advance=advance, i_valid=output.o_valid, **self._columns_for(framer))
            if has_last:
                inputs["i_last"] = framer.is_last
            if plan.rate.decimate > 1:
                inputs["i_valid"] = framer.is_kept

        section = Section(block, "The handshake.")
        bits = plan.output_bits
        lanes = plan.lanes.outputs
        handshake: Block
        if plan.has_skid_buffer:
            handshake = SkidBuffer(bits, has_last, lanes)
        else:
            handshake = OutputRegister(bits, has_last, plan.can_pause, lanes)
        section.instance("handshake", handshake, **inputs)
        m = section.m
        m.d.comb += advance.eq(handshake.advance)
        m.d.comb += self.o_valid.eq(handshake.o_valid)
        m.d.comb += self.o_payload.eq(handshake.o_payload)
        if has_last:
            m.d.comb += self.o_last.eq(handshake.o_last)
