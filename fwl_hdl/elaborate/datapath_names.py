"""What a datapath's wires and registers are called, and which results need a wire at all."""

from fwl_hdl.schedule.operations import Counter, Operation, Port, Sum
from fwl_hdl.schedule.pipeline import Pipeline, Register, Source


def _needs_a_wire(pipeline: Pipeline, operation: Operation) -> bool:
    reader = pipeline.only_reader(operation.name)
    if isinstance(operation.function, Port | Counter) or not isinstance(reader, Register):
        return True
    if reader in pipeline.memories or pipeline.is_in_queue(reader):
        return True
    # A choice or a product cannot be printed within an inversion.
    return reader in pipeline.inverted and not isinstance(operation.function, Sum)


class Names:
    """The names in one pipeline. An operation that only one register reads goes straight into it, with no wire."""

    def __init__(self, pipeline: Pipeline) -> None:
        self._pipeline = pipeline
        self.with_wires = {operation.name for operation in pipeline.operations if _needs_a_wire(pipeline, operation)}

    def holds_logic(self, register: Register) -> bool:
        """Whether an operation's logic is written in this register's load."""
        return self._pipeline.source_of(register) == register.operation and register.operation not in self.with_wires

    def of_wire(self, operation: str) -> str:
        return operation + self._polarity(operation)

    def of_register(self, register: Register) -> str:
        name, stage, delay = register
        if self._pipeline.holds_past(register):
            place = "" if stage == self._pipeline.stage[name] else f"_p{stage}"
            return f"{name}{place}_z{delay}{self._polarity(register)}"
        return name + self._polarity(register) if self.holds_logic(register) else self.in_next_stage(register)

    def in_next_stage(self, register: Register) -> str:
        """A register's name for what the next stage finds in it."""
        age = f"_z{register.delay - 1}" if register.delay > 1 else ""
        return f"{register.operation}{age}_p{register.stage + 1}{self._polarity(register)}"

    def _polarity(self, source: Source) -> str:
        return "_not" if source in self._pipeline.inverted else ""
