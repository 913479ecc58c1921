"""A pipeline as a block: logic for each operation, and the registers between them."""

from collections import defaultdict
from collections.abc import Sequence

from amaranth import Module, Signal, Value, signed

from fwl_hdl.blocks.block import ADVANCE, KEEP, Block, Section, input_port, last_phase_port, named, output_port
from fwl_hdl.blocks.constants import Constants
from fwl_hdl.blocks.logic import counter, inverted
from fwl_hdl.elaborate.arithmetic import formula_of, logic_of, notes_on, shape_of
from fwl_hdl.elaborate.datapath_names import Names
from fwl_hdl.elaborate.delays import DelayControl, Load, Queue, load_once_ready
from fwl_hdl.elaborate.marks import Marks
from fwl_hdl.elaborate.shared_multiplier import SharedMultiplier
from fwl_hdl.passes.lanes.beats import lane_names
from fwl_hdl.schedule.operations import Counter, Operation, Product
from fwl_hdl.schedule.pipeline import Pipeline, Register, Source

HOW_IT_MOVES = (
    "A sample moves through one pipeline stage in each clock in which `advance` is high, and valid_pN says that "
    "stage N holds one. A stage's registers are written only while it does, so gaps between samples do no harm. A "
    "register then shows that sample to the next stage, and shows it as the previous sample to its own stage.\n"
    "\n"
    "NAME_pN is NAME as stage N reads it, and NAME_zK is NAME of K samples ago. The comments write that NAME[n-K]. "
    "A reset clears the registers that hold the filter's past, and the others need none.\n"
    "\n"
    "A sum keeps only the low bits that later logic reads. It may wrap on the way, which does no harm in two's "
    "complement: fwl has proved that each rounded state fits its word for every input, or else saturates it here."
)


class Datapath(Block):
    """Computes a pipeline. The latency is the number of its last stage."""

    def __init__(self, kind: str, description: str, pipeline: Pipeline) -> None:
        self._pipeline = pipeline
        self._inputs = dict(zip(lane_names("i_sample", len(pipeline.ports)), pipeline.ports, strict=True))
        self._outputs = dict(zip(lane_names("o_sample", len(pipeline.results)), pipeline.results, strict=True))
        ports = {
            "advance": ADVANCE,
            "i_valid": input_port(1, "A sample enters"),
            **{name: input_port(signed(port.bits), "") for name, port in self._inputs.items()},
            "o_valid": output_port(1, "A result leaves"),
            **{name: output_port(signed(result.bits), "") for name, result in self._outputs.items()},
        }
        ports |= {each.name: input_port(signed(each.bits), "") for each in sorted(pipeline.loaded.values())}
        for operation in pipeline.operations:
            if isinstance(operation.function, Counter) and operation.function.varies:
                ports["last_phase"] = last_phase_port(operation.function.count)
        super().__init__(kind, " ".join([description, *notes_on(pipeline)]), ports)

    @property
    def o_samples(self) -> list[Value]:
        """The output of each lane."""
        return [getattr(self, name) for name in self._outputs]

    @property
    def i_samples(self) -> list[Value]:
        """The input of each lane."""
        return [getattr(self, name) for name in self._inputs]

    def inputs_for(self, samples: Sequence[Value]) -> dict[str, Value]:
        """A sample for each lane, by the name of its port."""
        return dict(zip(self._inputs, samples, strict=True))

    def elaborate(self, platform: object) -> Module:
        return _Stages(self, self._pipeline).elaborated()


def _heading(stage: int, operations: list[Operation], is_last: bool) -> str:
    parts = list(dict.fromkeys(operation.part for operation in operations if operation.part))
    if parts:
        work = "; ".join(parts)
    elif is_last:
        work = "the result leaves"
    else:
        work = "values wait for later stages"
    return f"Pipeline stage {stage}: {work}."


def _shared_multipliers(pipeline: Pipeline) -> dict[str, SharedMultiplier]:
    """The multiplier of each product that shares one."""
    multipliers: dict[str, SharedMultiplier] = {}
    for number, group in enumerate(pipeline.shared_multipliers, 1):
        multiplier = SharedMultiplier(f"multiplier{number}", [pipeline.by_name[name] for name in group])
        multipliers |= dict.fromkeys(group, multiplier)
    return multipliers


class _Stages:
    """Lays out the logic of a Datapath, with a section for each pipeline stage."""

    def __init__(self, ports: Datapath, pipeline: Pipeline) -> None:
        self._ports = ports
        self._pipeline = pipeline
        self._names = Names(pipeline)
        self._inputs = {port.name: sample for port, sample in zip(pipeline.ports, ports.i_samples, strict=True)}
        self._results: dict[str, Value] = {}  # Each is a wire only where one is needed.
        # The products' factors that are signals: loaded coefficients, or else hidden constants.
        self._factors: dict[str, Value] = {name: getattr(ports, each.name) for name, each in pipeline.loaded.items()}
        self._multipliers = _shared_multipliers(pipeline)
        self._second_names: dict[Register, Value] = {}
        registers = pipeline.registers()
        # Flip-flops power up as 0. So if any must start as ones, the clock after power-up or a reset clears them all.
        past = [register for register in registers if pipeline.holds_past(register)]
        all_start_at_zero = pipeline.inverted.isdisjoint(past)
        self._is_cleared = None if all_start_at_zero else named("is_cleared", resets=True)
        self._registers = {register: self._new_register(register) for register in registers}
        self._marks = Marks(ports.advance, ports.i_valid)
        self._delays = DelayControl(self._marks)

    def _new_register(self, register: Register) -> Signal:
        pipeline = self._pipeline
        operation = pipeline.by_name[register.operation]
        remark = formula_of(operation) if self._names.holds_logic(register) else ""
        resets = pipeline.holds_past(register) and self._is_cleared is None and register not in pipeline.memories
        return named(self._names.of_register(register), shape_of(operation), remark, resets=resets)

    def elaborated(self) -> Module:
        pipeline = self._pipeline
        operations_in: dict[int, list[Operation]] = defaultdict(list)
        for operation in pipeline.operations:
            operations_in[pipeline.stage[operation.name]].append(operation)
        registers_in: dict[int, list[Register]] = defaultdict(list)
        order = {name: number for number, name in enumerate(pipeline.by_name)}
        for register in sorted(self._registers, key=lambda register: (order[register.operation], register.delay)):
            stage = pipeline.stage[register.operation] if pipeline.is_in_queue(register) else register.stage
            registers_in[stage].append(register)
        last_use = {
            pipeline.by_name[register.operation].enable: stage
            for stage in sorted(registers_in)
            for register in registers_in[stage]
        }

        block = Module()
        if self._is_cleared is not None:
            heading = "The filter's past is cleared in the clock after a reset or power-up, before a sample can come."
            Section(block, heading).m.d.sync += self._is_cleared.eq(1)
        self._hide_constants(block)
        final_stage = max(pipeline.stage.values())
        for stage in range(final_stage + 1):
            section = Section(block, _heading(stage, operations_in[stage], stage == pipeline.last_stage))
            self._compute(section, stage, operations_in[stage])
            self._write_registers(section, stage, registers_in[stage])
            if stage == pipeline.last_stage:
                section.m.d.comb += self._ports.o_valid.eq(self._marks.holds(None, stage))
                for port, result in zip(self._ports.o_samples, pipeline.results, strict=True):
                    section.m.d.comb += port.eq(self._results[result.name])
            if stage < final_stage:
                self._marks.pass_on(section, stage, [kind for kind, last in last_use.items() if last > stage])
        return block

    def _hide_constants(self, block: Module) -> None:
        values = {
            operation.name: operation.function.constants[0]
            for operation in self._pipeline.operations
            if isinstance(operation.function, Product) and operation.function.hides_constant
        }
        if values:
            constants = Section(block, "The multipliers' constants.").instance("factor", Constants(values))
            self._factors = {name: getattr(constants, name) for name in values}

    def _read(self, section: Section, source: Source, stage: int) -> Value:
        """The value that this stage finds in a source."""
        if isinstance(source, str):
            return self._results[source]
        stored = self._registers[source]
        if source.stage < stage and self._pipeline.holds_past(source):
            # The register is named for its role in the stage before, so this one reads it under a second name.
            if source not in self._second_names:
                name = self._names.in_next_stage(source)
                remark = f"Stage {source.stage}'s previous sample is this stage's present one"
                self._second_names[source] = section.wire(name, stored, remark=remark)
            stored = self._second_names[source]
        return ~stored if source in self._pipeline.inverted else stored

    def _compute(self, section: Section, stage: int, operations: list[Operation]) -> None:
        """Adds the stage's logic."""
        for operation in operations:
            name = operation.name
            if isinstance(operation.function, Counter):
                self._results[name] = self._count(section, name, operation.function)
                continue
            result = self._inputs[name] if name in self._inputs else self._logic(section, stage, operation)
            if name in self._names.with_wires:
                result = self._wire(section, operation, result)
            self._results[name] = result

    def _logic(self, section: Section, stage: int, operation: Operation) -> Value:
        name = operation.name
        sources = self._pipeline.sources[name]
        values = [self._read(section, source, stage) for source in sources]
        if isinstance(operation.function, Product) and name in self._multipliers:
            is_due = self._marks.holds(None, stage)
            factor = self._factors[name] if operation.function.loaded else operation.function.constants[0]
            return self._multipliers[name].product(section, factor, sources[0], values[0], is_due)
        if name in self._factors:
            values.append(self._factors[name])
        return logic_of(section, operation, values)

    def _wire(self, section: Section, operation: Operation, result: Value) -> Value:
        """Gives an operation's result a name, and returns its value."""
        name = operation.name
        is_inverted = name in self._pipeline.inverted
        stored = inverted(result) if is_inverted else result
        wire = section.wire(self._names.of_wire(name), stored, shape_of(operation), formula_of(operation))
        if name in self._pipeline.chained_sums:
            wire.attrs[KEEP] = 1
        return ~wire if is_inverted else wire

    def _count(self, section: Section, name: str, function: Counter) -> Value:
        """A phase counter in the first stage, and the marks of the samples in those phases that enable registers."""
        step = self._marks.enable(section, None, 0)
        frame_ends = counter(section, f"{name}_channel", function.hold, step).wraps
        last_phase = self._ports.last_phase if function.varies else None
        phase = counter(section, name, function.count, frame_ends, last=last_phase).value
        enables = {operation.enable for operation in self._pipeline.operations}
        for enable in sorted(enable for enable in enables if enable and enable.phase == name):
            self._marks.start(section, enable, phase == enable.value)
        return phase

    def _write_registers(self, section: Section, stage: int, registers: list[Register]) -> None:
        """Loads each register that this stage writes."""
        cleared_loads: list[Load] = []
        for register in registers:
            load = self._load_of(section, stage, register)
            if memory := self._pipeline.memories.get(register):
                kind = self._pipeline.by_name[register.operation].enable
                self._delays.load_through(section, memory, load, kind, stage)
            elif self._is_cleared is not None and self._pipeline.holds_past(register):
                cleared_loads.append(load)
            else:
                section.load(load.register, load.stored, load.enable)
        if cleared_loads:
            load_once_ready(section, self._is_cleared, cleared_loads)

    def _load_of(self, section: Section, stage: int, register: Register) -> Load:
        pipeline = self._pipeline
        name = register.operation
        kind = pipeline.by_name[name].enable
        is_inverted = register in pipeline.inverted
        value = self._read(section, pipeline.source_of(register), register.stage)
        load = Load(self._registers[register], value, self._marks.enable(section, kind, register.stage), is_inverted)
        if not pipeline.is_in_queue(register):
            return load
        queue = Queue(kind, reader_stage=register.stage, maker_stage=stage)
        return self._delays.queued(section, queue, register.delay, load, self._results[name])
