"""What a pipeline takes, counted bit by bit as Yosys maps it."""

from collections.abc import Sequence
from math import ceil

from fwl_design.fixed.word import signed_bits
from fwl_hdl.schedule.cost import Cost, choice_luts, constant_product_cost, in_series, multiplier_cost, ram_cost
from fwl_hdl.schedule.dsp_packing import DspPacking
from fwl_hdl.schedule.operations import Choice, Counter, InPhases, Operation, Product, Remainder, Round, Saturate, Sum
from fwl_hdl.schedule.pipeline import Memory, Pipeline, Register, Source
from fwl_hdl.schedule.polarity import inverter_bits
from fwl_hdl.targets.target import Target


def gate_luts(target: Target, inputs: int) -> int:
    """The LUTs of a function such as a comparison, which gives one bit from this many."""
    return ceil((inputs - 1) / (target.lut_inputs - 1))


def counter_cost(target: Target, count: int) -> Cost:
    """A counter from 0 to `count` − 1, with the test for its last value."""
    bits = (count - 1).bit_length()
    return Cost(target, luts=bits + gate_luts(target, bits + 1), flip_flops=bits)


def memory_cost(target: Target, memory: Memory, bits: int) -> Cost:
    """A memory in a delay line, without the count of its samples."""
    if memory.kind == "ram":
        return ram_cost(target, memory.length, bits)
    luts = bits * ceil(memory.length / target.memories.shift_register_depth)
    return Cost(target, memory_bits=memory.length * bits, luts=luts)


def fill_cost(target: Target, length: int) -> Cost:
    """The count that tells when memories of this length hold nothing from before the reset."""
    return in_series([counter_cost(target, length), Cost(target, luts=2, flip_flops=1)])


def _distinct_columns(constants: Sequence[int]) -> int:
    """How many of the constants' bits differ from each other. Each such bit of a choice among them needs logic."""
    return len({tuple(constant >> bit & 1 for constant in constants) for bit in range(signed_bits(*constants))})


def _passing_bits(operation: Operation) -> int:
    """The low bits of a sum that lie below one operand, so that the other passes straight through."""
    if not isinstance(operation.function, Sum) or len(operation.operands) != 2:
        return 0
    left, right = operation.operands
    below = right.shift if right.negate else max(left.shift, right.shift)
    return min(below, operation.bits + operation.function.drop)


def _unread_low_bits(pipeline: Pipeline) -> dict[str, int]:
    """How many low bits of each operation every reader cuts off."""
    unread: dict[str, int] = {}
    for operation in pipeline.operations:
        function = operation.function
        dropped = function.drop if isinstance(function, Round) and operation.is_wiring else 0
        for operand in operation.operands:
            cut = max(dropped - operand.shift, 0)
            unread[operand.node] = min(cut, unread.get(operand.node, cut))
    return unread


class _Estimate:
    def __init__(self, pipeline: Pipeline, target: Target) -> None:
        self._pipeline = pipeline
        self._target = target
        self._packing = DspPacking(pipeline, target)
        self._unread = _unread_low_bits(pipeline)
        self._registers = pipeline.outer_registers

    def cost(self) -> Cost:
        pipeline = self._pipeline
        target = self._target
        in_logic = [register for register in self._registers if register not in self._packing.registers]
        # A lone flip-flop that inverts its value uses its cell's LUT for that.
        inverters = sum(map(self._lone_flip_flops, filter(self._inverts, in_logic)))
        datapath = Cost(
            target,
            latency=pipeline.last_stage,
            adders=sum(isinstance(operation.function, Sum) for operation in pipeline.operations),
            register_bits=sum(pipeline.by_name[register.operation].bits for register in self._registers),
            longest_path=pipeline.longest_path,
            luts=0 if target.carry_chain.inverts_an_operand else inverter_bits(pipeline) + inverters,
            flip_flops=sum(map(self._flip_flops, in_logic)),
            lone_flip_flops=sum(map(self._lone_flip_flops, in_logic)) - inverters,
        )
        shared = {name for group in pipeline.shared_multipliers for name in group}
        logic = [self._logic(operation) for operation in pipeline.operations if operation.name not in shared]
        multipliers = map(self._shared_multiplier, pipeline.shared_multipliers)
        return in_series([datapath, *logic, *multipliers, *self._delays(), self._inner_registers(), self._marks()])

    def _shared_multiplier(self, group: tuple[str, ...]) -> Cost:
        """A multiplier, with a choice of its sample and of its constant."""
        products = [self._pipeline.by_name[name] for name in group]
        sample_bits = max(self._pipeline.by_name[product.operands[0].node].bits for product in products)
        functions = [product.function for product in products if isinstance(product.function, Product)]
        factor_bits = max(function.factor_bits for function in functions)
        samples = {self._pipeline.sources[name][0] for name in group}
        luts = sample_bits * choice_luts(self._target, len(samples))
        if functions[0].loaded:
            luts += factor_bits * choice_luts(self._target, len(group))
        else:
            constants = [function.constants[0] for function in functions]
            luts += _distinct_columns(constants) * gate_luts(self._target, len(group) - 1)
        return in_series([multiplier_cost(self._target, sample_bits, factor_bits), Cost(self._target, luts=luts)])

    def _logic(self, operation: Operation) -> Cost:
        target = self._target
        match function := operation.function:
            case Counter(count, hold):
                return in_series([counter_cost(target, count), counter_cost(target, hold)])
            case Product(constants):
                sample = self._pipeline.by_name[operation.operands[0].node]
                if len(constants) == 1 and not function.hides_constant:
                    return constant_product_cost(target, sample.bits, constants[0])
                table = Cost(target, luts=self._table_luts(constants) if len(constants) > 1 else 0)
                return in_series([multiplier_cost(target, sample.bits, function.factor_bits), table])
        return Cost(target, luts=self._luts(operation))

    def _table_luts(self, constants: tuple[int, ...]) -> int:
        """Each distinct column of bits is a function of the phase. With two phases it is the phase itself."""
        phase_bits = (len(constants) - 1).bit_length()
        return _distinct_columns(constants) << max(phase_bits - self._target.lut_inputs, 0) if phase_bits > 1 else 0

    def _luts(self, operation: Operation) -> int:
        target = self._target
        if (
            operation.is_wiring
            or operation.name in self._packing.pre_adders
            or operation.name in self._packing.post_adders
        ):
            return 0
        operand_bits = max((self._pipeline.by_name[operand.node].bits for operand in operation.operands), default=0)
        match function := operation.function:
            case Sum(drop):
                return operation.bits + drop - _passing_bits(operation)
            case Round(drop, rounding):
                increment = 1 if target.carry_chain.increments_without_luts else operation.bits
                return increment + (0 if rounding == "half-up" else gate_luts(target, drop + 1))
            case Saturate():
                return operation.bits + gate_luts(target, operand_bits - operation.bits + 1)
            case Choice():
                has_zero = sum(map(len, function.phases)) < function.count
                return operation.bits * choice_luts(target, len(function.phases) + has_zero)
            case InPhases() | Remainder():
                return 1
        return 0

    def _inverts(self, register: Register) -> bool:
        inverted = self._pipeline.inverted
        return (register in inverted) != (self._pipeline.source_of(register) in inverted)

    def _flip_flops(self, register: Register) -> int:
        bits = self._pipeline.by_name[register.operation].bits
        return max(bits - self._unread.get(register.operation, 0), 1)

    def _lone_flip_flops(self, register: Register) -> int:
        """A flip-flop shares a cell with the LUT before it, if nothing else reads that LUT."""
        pipeline = self._pipeline
        flip_flops = self._flip_flops(register)
        if pipeline.is_in_queue(register):
            return flip_flops if register.delay == 1 else 0
        source: Source = pipeline.source_of(register)
        dropped = self._unread.get(register.operation, 0)
        while isinstance(source, str) and pipeline.only_reader(source) and register not in pipeline.memories:
            maker = pipeline.by_name[source]
            if not maker.is_wiring:
                has_luts = maker.depth > 0 and not isinstance(maker.function, Product)
                return max(_passing_bits(maker) - dropped, 0) if has_luts else flip_flops
            dropped += maker.function.drop if isinstance(maker.function, Round) else 0
            (source,) = pipeline.sources[source]
        return flip_flops

    def _inner_registers(self) -> Cost:
        """Those within the runs of the delay lines, which all stand alone."""
        counts = [(run.last, self._pipeline.inner_count(run)) for run in self._pipeline.runs]
        bits = sum(self._pipeline.by_name[last.operation].bits * count for last, count in counts)
        flip_flops = sum(self._flip_flops(last) * count for last, count in counts)
        return Cost(self._target, register_bits=bits, flip_flops=flip_flops, lone_flip_flops=flip_flops)

    def _delays(self) -> list[Cost]:
        """The memories, the queues' choices, and the counts that steer both."""
        pipeline = self._pipeline
        target = self._target
        costs = []
        fills = set()
        queues = set()
        for register, memory in pipeline.memories.items():
            maker = pipeline.by_name[register.operation]
            costs.append(memory_cost(target, memory, maker.bits))
            fills.add((maker.enable, register.stage, memory.length))
        for name, line in pipeline.lines.items():
            if line.queue_length:
                maker = pipeline.by_name[name]
                costs.append(Cost(target, luts=maker.bits * (line.queue_length - 1)))
                queues.add((maker.enable, line.stage, line.queue_length - 1))
        costs += [fill_cost(target, length) for _, _, length in fills]
        return costs + [Cost(target, luts=2 * pending + 1, flip_flops=pending) for _, _, pending in queues]

    def _marks(self) -> Cost:
        """A valid bit for each stage, and an enable for each kind of sample that writes registers there."""
        pipeline = self._pipeline
        enables = {(pipeline.by_name[register.operation].enable, register.stage) for register in self._registers}
        marks = max(pipeline.stage.values()) + sum(kind is not None for kind, _ in enables)
        return Cost(self._target, luts=len(enables), flip_flops=marks, lone_flip_flops=marks)


def pipeline_cost(pipeline: Pipeline, target: Target) -> Cost:
    return _Estimate(pipeline, target).cost()
