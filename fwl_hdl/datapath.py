"""A scheduled graph as logic and registers: one sample in each stage."""

from amaranth import Module, Signal, signed

from fwl_hdl.blocks.logic import Value
from fwl_hdl.schedule import Register, Schedule


def draw_datapath(
    m: Module, plan: Schedule, inputs: dict[str, Value], gates: dict[str, Value], advance: Value
) -> dict[str, Value]:
    """All stages move on when `advance` is high. Each gate marks those samples in the first stage that pass it.

    Returns each operation's value in its own stage, and under "valid" the mark of the last stage.
    """
    values = {operation.name: Signal(signed(operation.bits), name=operation.name) for operation in plan.operations}
    gate_of = {operation.name: operation.gate for operation in plan.operations}
    registers: dict[Register, Value] = {}
    written: dict[tuple[str, int], list[Register]] = {}
    for register, is_state in sorted(plan.registers().items()):
        name = f"{register.operation}_r{register.position}_s{register.stage}"
        registers[register] = Signal.like(values[register.operation], name=name, reset_less=not is_state)
        written.setdefault((gate_of[register.operation], register.stage), []).append(register)

    def held(name: str, register: Register | None) -> Value:
        return values[name] if register is None else registers[register]

    for operation in plan.operations:
        stage = plan.stage[operation.name]
        arguments = [held(name, plan.read(name, delay, stage)) for name, delay in operation.inputs]
        m.d.comb += values[operation.name].eq(
            operation.logic(*arguments) if operation.logic else inputs[operation.name]
        )

    marks = {}
    for gate in sorted({"valid", *gate_of.values()}):
        mark = gates[gate]
        last = max(plan.stage.values()) if gate == "valid" else max((s for g, s in written if g == gate), default=0)
        for stage in range(last + 1):
            if stage:
                earlier, mark = mark, Signal(name=f"{gate}_s{stage}")
                with m.If(advance):
                    m.d.sync += mark.eq(earlier)
            if (gate, stage) in written:
                enable = Signal(name=f"{gate}_enable_s{stage}")
                m.d.comb += enable.eq(advance & mark)
                with m.If(enable):
                    for register in written[gate, stage]:
                        name = register.operation
                        m.d.sync += registers[register].eq(held(name, register.source(plan.stage[name])))
        marks[gate] = mark
    return values | {"valid": marks["valid"]}
