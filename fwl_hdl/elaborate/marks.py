"""The bits that go along with a datapath's samples, and say which stages hold one."""

from collections.abc import Collection

from amaranth import Value

from fwl_design.graph.nodes import Enable
from fwl_hdl.blocks.block import Section, named


def mark_name(kind: Enable | None) -> str:
    return f"{kind.phase}{kind.value}" if kind else "valid"


class Marks:
    """A mark for each stage and each kind of sample. A kind is the samples of one phase, or under None all of them."""

    def __init__(self, advance: Value, valid: Value) -> None:
        self.advance = advance
        self._marks: dict[Enable | None, list[Value]] = {None: [valid]}
        self._enables: dict[tuple[Enable | None, int], Value] = {}

    def holds(self, kind: Enable | None, stage: int) -> Value:
        """High while the stage holds a sample of this kind."""
        return self._marks[kind][stage]

    def enable(self, section: Section, kind: Enable | None, stage: int) -> Value:
        """High in a clock in which a sample of this kind leaves the stage."""
        if (kind, stage) not in self._enables:
            name = f"{mark_name(kind)}_enable_p{stage}" if kind else f"enable_p{stage}"
            self._enables[kind, stage] = section.wire(name, self.advance & self.holds(kind, stage))
        return self._enables[kind, stage]

    def start(self, section: Section, kind: Enable, is_in_phase: Value) -> None:
        """Marks the samples of one phase in the first stage."""
        self._marks[kind] = [section.wire(f"{mark_name(kind)}_p0", self.holds(None, 0) & is_in_phase)]

    def pass_on(self, section: Section, stage: int, kinds: Collection[Enable | None]) -> None:
        """Adds the registers that tell the next stage whether it holds a sample, and whether one of these kinds."""
        for kind, marks in self._marks.items():
            if kind is None or kind in kinds:
                marks.append(named(f"{mark_name(kind)}_p{stage + 1}", resets=True))
                section.load(marks[-1], marks[stage], self.advance)
