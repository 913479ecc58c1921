"""The registers that carry a row's values through a unit."""

from amaranth import Module, ShapeLike, Value

from fwl_hdl.blocks.block import Section, named

_MARKS = ("valid", "switch")  # Only these need a reset: nothing acts on the other values without one of them.


class RowPipeline:
    """Pipeline stages, and the values that travel through them with each row.

    Stages are added in order. `pipeline[name]` gives a value of any earlier stage as the latest one sees it.
    """

    def __init__(self, block: Module, advance: Value) -> None:
        self._block = block
        self._advance = advance
        self._sections: list[Section] = []
        self._copies: dict[str, dict[int, Value]] = {}  # Each value's signal in each stage that it has reached.

    def next_stage(self, heading: str) -> Section:
        self._sections.append(Section(self._block, f"Pipeline stage {len(self._sections)}: {heading}."))
        return self._sections[-1]

    @property
    def section(self) -> Section:
        """That of the latest stage."""
        return self._sections[-1]

    def wait_until(self, stage: int, heading: str) -> Section:
        """Moves on to this stage. The registers of all stages on the way go into one section."""
        first = len(self._sections)
        if stage >= first:
            stages = f"stage {stage}" if stage == first else f"stages {first} to {stage}"
            self._sections += [Section(self._block, f"Pipeline {stages}: {heading}.")] * (stage + 1 - first)
        return self._sections[-1]

    def offer(self, name: str, value: Value, from_next_stage: bool = False) -> None:
        """Makes a value of the present stage, or one that a register holds for the next, known to later stages."""
        stage = len(self._sections) - 1
        self._copies[name] = {stage + 1 if from_next_stage else stage: value}

    def register(self, name: str, value: Value, shape: ShapeLike | None = None, remark: str = "") -> None:
        """Hands a value from the present stage to the next."""
        register = self._sections[-1].register(f"{name}_p{len(self._sections)}", value, self._advance, shape, remark)
        self.offer(name, register, from_next_stage=True)

    def __contains__(self, name: str) -> bool:
        return name in self._copies

    def __getitem__(self, name: str) -> Value:
        return self.at(name, len(self._sections) - 1)

    def at(self, name: str, stage: int) -> Value:
        """A value as this stage sees it. This adds the registers that bring it there."""
        copies = self._copies[name]
        for earlier in range(max(copies), stage):
            copies[earlier + 1] = named(f"{name}_p{earlier + 1}", copies[earlier].shape(), resets=name in _MARKS)
            self._sections[earlier].load(copies[earlier + 1], copies[earlier], self._advance)
        return copies[stage]
