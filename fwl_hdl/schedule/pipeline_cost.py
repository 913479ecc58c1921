"""What a pipeline takes."""

from fwl_design.fixed.word import signed_bits
from fwl_hdl.schedule.cost import Cost, in_series, multiplier_cost
from fwl_hdl.schedule.operations import Invert, Operation, Product, Sum
from fwl_hdl.schedule.pipeline import Pipeline, Register
from fwl_hdl.targets.target import Target


def _adder_luts(operation: Operation, function: Sum) -> int:
    """One for each bit, but for those below a shifted operand, where an added operand passes straight through."""
    passing = 0
    if len(operation.operands) > 1:
        left, right = operation.operands[:2]
        passing = right.shift if right.negate else max(left.shift, right.shift)
    return max(operation.bits + function.drop - passing, 0)


def _operation_luts(operation: Operation) -> int:
    match function := operation.function:
        case Sum():
            return _adder_luts(operation, function)
        case Invert():
            return operation.bits
        case Product():
            return 0
    return operation.bits * operation.depth


def _complement_luts(pipeline: Pipeline, bits: dict[str, int]) -> int:
    """A subtracted operand is inverted first. Adders share that only if they read the same wire or register."""
    widths: dict[tuple[str, Register | None], int] = {}
    for operation in pipeline.operations:
        if not isinstance(operation.function, Sum) or operation.function.subtracts_complement:
            continue
        for operand in operation.operands:
            if operand.negate:
                source = (operand.node, pipeline.register_for(operand, pipeline.stage[operation.name]))
                widths[source] = max(widths.get(source, 0), min(bits[operand.node], operation.bits))
    return sum(widths.values())


def pipeline_cost(pipeline: Pipeline, target: Target) -> Cost:
    operations = pipeline.operations
    bits = {operation.name: operation.bits for operation in operations}
    register_bits = sum(bits[register.operation] for register in pipeline.registers())
    logic = Cost(
        target,
        latency=pipeline.last_stage,
        adders=sum(isinstance(operation.function, Sum) for operation in operations),
        register_bits=register_bits,
        longest_path=pipeline.longest_path,
        luts=sum(map(_operation_luts, operations)) + _complement_luts(pipeline, bits),
        flip_flops=register_bits,
    )
    multipliers = [
        multiplier_cost(target, bits[operation.operands[0].node], signed_bits(*operation.function.constants))
        for operation in operations
        if isinstance(operation.function, Product)
    ]
    return in_series([logic, *multipliers])
