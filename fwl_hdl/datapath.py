"""A scheduled graph as logic and registers: one sample in each stage."""

from amaranth import Module, Signal, signed

from fwl_hdl.operations import Value
from fwl_hdl.schedule import Register, Schedule


def draw_datapath(
    m: Module, plan: Schedule, inputs: dict[str, Value], valid: Value, advance: Value
) -> dict[str, Value]:
    """All stages move on when `advance` is high; `valid` marks a sample in the first.

    Returns each operation's value in its own stage, and under "valid" the mark of the last stage.
    """
    values = {operation.name: Signal(signed(operation.bits), name=operation.name) for operation in plan.operations}
    registers: dict[Register, Value] = {}
    written: dict[int, list[Register]] = {}
    for register, is_state in sorted(plan.registers().items()):
        name = f"{register.operation}_r{register.position}_s{register.stage}"
        registers[register] = Signal.like(values[register.operation], name=name, reset_less=not is_state)
        written.setdefault(register.stage, []).append(register)

    def held(name: str, register: Register | None) -> Value:
        return values[name] if register is None else registers[register]

    for operation in plan.operations:
        stage = plan.stage[operation.name]
        arguments = [held(name, plan.read(name, delay, stage)) for name, delay in operation.inputs]
        m.d.comb += values[operation.name].eq(
            operation.logic(*arguments) if operation.logic else inputs[operation.name]
        )

    for stage in range(max(plan.stage.values()) + 1):
        if stage:
            earlier, valid = valid, Signal(name=f"valid_s{stage}")
            with m.If(advance):
                m.d.sync += valid.eq(earlier)
        if stage in written:
            enable = Signal(name=f"enable_s{stage}")
            m.d.comb += enable.eq(advance & valid)
            with m.If(enable):
                for register in written[stage]:
                    name = register.operation
                    m.d.sync += registers[register].eq(held(name, register.source(plan.stage[name])))
    return values | {"valid": valid}
