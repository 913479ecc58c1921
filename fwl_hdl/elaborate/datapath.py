"""A pipeline as a block: logic for each operation, and the registers between them."""

from collections import defaultdict

from amaranth import Module, Signal, Value, signed

from fwl_design.graph.nodes import Enable, Operand
from fwl_hdl.blocks.block import ADVANCE, Block, Section, input_port, named, output_port
from fwl_hdl.blocks.logic import counter
from fwl_hdl.elaborate.arithmetic import formula_of, logic_of, notes_on, shape_of
from fwl_hdl.schedule.operations import Counter, Operation, Port, Sum
from fwl_hdl.schedule.pipeline import Pipeline, Register

HOW_IT_MOVES = (
    "A sample moves through one pipeline stage in each clock in which `advance` is high, and valid_pN says that "
    "stage N holds one. A stage's registers are written only while it does, so gaps between samples do no harm. A "
    "register then shows that sample to the next stage, and shows it as the previous sample to its own stage.\n"
    "\n"
    "NAME_pN is NAME as stage N reads it, and NAME_zK is NAME of K samples ago. The comments write that NAME[n-K]. "
    "Registers that hold the filter's past have a reset, and the others need none.\n"
    "\n"
    "A sum keeps only the low bits that later logic reads. It may wrap on the way, which does no harm in two's "
    "complement: fwl has proved that each rounded state fits its word for every input, or else saturates it here."
)


class Datapath(Block):
    """Computes a pipeline. The latency is the number of its last stage."""

    def __init__(self, kind: str, description: str, pipeline: Pipeline) -> None:
        self._pipeline = pipeline
        ports = {
            "advance": ADVANCE,
            "i_valid": input_port(1, "A sample enters"),
            "i_sample": input_port(signed(pipeline.operations[0].bits), ""),
            "o_valid": output_port(1, "A result leaves"),
            "o_sample": output_port(signed(pipeline.operations[-1].bits), ""),
        }
        super().__init__(kind, " ".join([description, *notes_on(pipeline.operations)]), ports)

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


class _Stages:
    """Lays out the logic of a Datapath, with a section for each pipeline stage."""

    def __init__(self, ports: Datapath, pipeline: Pipeline) -> None:
        self._ports = ports
        self._pipeline = pipeline
        self._operations = {operation.name: operation for operation in pipeline.operations}
        self._holds_past = pipeline.registers()
        self._needs_wire = self._operations_that_need_a_wire()
        self._wires: dict[str, Value] = {}
        self._registers = {register: self._new_register(register) for register in self._holds_past}
        # The signal that says whether the stage being laid out holds a sample of some phase, or under None any sample.
        self._marks: dict[Enable | None, Value] = {None: ports.i_valid}

    def _operations_that_need_a_wire(self) -> set[str]:
        """The operations that are read in their own stage. Any other goes straight into its first register."""
        pipeline = self._pipeline
        names = {pipeline.operations[-1].name}
        for operation in pipeline.operations:
            if isinstance(operation.function, Port | Counter):
                names.add(operation.name)
            stage = pipeline.stage[operation.name]
            names |= {operand.node for operand in operation.operands if not pipeline.register_for(operand, stage)}
        return names

    def _new_register(self, register: Register) -> Signal:
        operation = self._operations[register.operation]
        holds_past = self._holds_past[register]
        is_fed_by_logic = self._pipeline.source_of(register) is None and operation.name not in self._needs_wire
        if not holds_past:
            name = operation.name if is_fed_by_logic else f"{operation.name}_p{register.stage + 1}"
        elif register.stage == self._pipeline.stage[operation.name]:
            name = f"{operation.name}_z{register.delay}"
        else:
            name = f"{operation.name}_p{register.stage}_z{register.delay}"
        remark = formula_of(operation) if is_fed_by_logic else ""
        return named(name, shape_of(operation), remark, resets=holds_past)

    def elaborated(self) -> Module:
        pipeline = self._pipeline
        operations_in: dict[int, list[Operation]] = defaultdict(list)
        for operation in pipeline.operations:
            operations_in[pipeline.stage[operation.name]].append(operation)
        registers_in: dict[int, list[Register]] = defaultdict(list)
        order = {name: number for number, name in enumerate(self._operations)}
        for register in sorted(self._registers, key=lambda register: (order[register.operation], register.delay)):
            registers_in[register.stage].append(register)

        block = Module()
        final_stage = max(pipeline.stage.values())
        for stage in range(final_stage + 1):
            section = Section(block, _heading(stage, operations_in[stage], stage == pipeline.last_stage))
            results = self._compute(section, stage, operations_in[stage])
            self._write_registers(section, stage, registers_in[stage], results)
            if stage == pipeline.last_stage:
                section.m.d.comb += self._ports.o_valid.eq(self._marks[None])
                section.m.d.comb += self._ports.o_sample.eq(self._wires[pipeline.operations[-1].name])
            if stage < final_stage:
                self._pass_marks_on(section, stage)
        return block

    def _operand(self, section: Section, operand: Operand, stage: int) -> Value:
        """The wire or the register from which this stage reads an operand."""
        register = self._pipeline.register_for(operand, stage)
        if register is None:
            return self._wires[operand.node]
        if operand.delay or not self._holds_past[register]:
            return self._registers[register]
        # The register is named for its role in the stage before, so this one reads it under a second name.
        name = f"{operand.node}_p{stage}"
        if name not in self._wires:
            remark = f"Stage {stage - 1}'s previous sample is this stage's present one"
            self._wires[name] = section.wire(name, self._registers[register], remark=remark)
        return self._wires[name]

    def _compute(self, section: Section, stage: int, operations: list[Operation]) -> dict[str, Value]:
        """Adds the stage's logic. Returns each operation's result, which is a wire only where one is needed."""
        results = {}
        sums = [operation.name for operation in operations if isinstance(operation.function, Sum)]
        is_chained = len(sums) > 1 and not self._needs_wire.isdisjoint(sums)
        for operation in operations:
            name = operation.name
            if isinstance(operation.function, Counter):
                results[name] = self._wires[name] = self._count(section, name, operation.function)
                continue
            if isinstance(operation.function, Port):
                results[name] = self._ports.i_sample
            else:
                values = [self._operand(section, operand, stage) for operand in operation.operands]
                results[name] = logic_of(section, operation, values, is_chained)
            if name in self._needs_wire:
                wire = section.wire(name, results[name], shape_of(operation), formula_of(operation))
                results[name] = self._wires[name] = wire
        return results

    def _count(self, section: Section, name: str, function: Counter) -> Value:
        """A phase counter in the first stage, and the marks of the samples in those phases that enable registers."""
        step = section.wire(f"{name}_steps", self._ports.advance & self._ports.i_valid)
        frame_ends = counter(section, f"{name}_channel", function.hold, step).wraps
        phase = counter(section, name, function.count, frame_ends).value
        enables = {operation.enable for operation in self._pipeline.operations}
        for enable in sorted(enable for enable in enables if enable and enable.phase == name):
            is_in_phase = self._ports.i_valid & (phase == enable.value)
            self._marks[enable] = section.wire(f"{_mark_name(enable)}_p0", is_in_phase)
        return phase

    def _write_registers(
        self, section: Section, stage: int, registers: list[Register], results: dict[str, Value]
    ) -> None:
        """Loads each register that this stage writes, from the logic's `results` or from the register before it."""
        enables: dict[Enable | None, Value] = {}
        for register in registers:
            kind = self._operations[register.operation].enable
            if kind not in enables:
                name = f"{_mark_name(kind)}_enable_p{stage}" if kind else f"enable_p{stage}"
                enables[kind] = section.wire(name, self._ports.advance & self._marks[kind])
            if self._pipeline.source_of(register):
                value = self._operand(section, Operand(register.operation, register.delay - 1), stage)
            else:
                value = results[register.operation]
            section.load(self._registers[register], value, enables[kind])

    def _pass_marks_on(self, section: Section, stage: int) -> None:
        """Adds the registers that tell the next stage which kind of sample it holds, if any."""
        still_needed = {
            self._operations[register.operation].enable for register in self._registers if register.stage > stage
        }
        for kind, mark in list(self._marks.items()):
            if kind is None or kind in still_needed:
                self._marks[kind] = named(f"{_mark_name(kind)}_p{stage + 1}", resets=True)
                section.load(self._marks[kind], mark, self._ports.advance)


def _mark_name(enable: Enable | None) -> str:
    return f"{enable.phase}{enable.value}" if enable else "valid"
