"""The registers that carry a row's values through a time-shared unit."""

from amaranth import Module, ShapeLike, Value

from fwl_hdl.blocks.block import Section, named


class RowPipeline:
    """The pipeline stages of a unit, and the values that travel through them with each row.

    Stages are added in order. `pipeline[name]` gives a value of any earlier stage as the latest one sees it.
    """

    def __init__(self, block: Module, advance: Value) -> None:
        self._block = block
        self._advance = advance
        self._sections: list[Section] = []
        self._copies: dict[str, tuple[int, Value]] = {}  # The latest stage that has each value, and its signal there.

    def next_stage(self, heading: str) -> Section:
        self._sections.append(Section(self._block, f"Pipeline stage {len(self._sections)}: {heading}."))
        return self._sections[-1]

    def offer(self, name: str, value: Value, from_next_stage: bool = False) -> None:
        """Makes a value of the present stage, or one that a register holds for the next, known to later stages."""
        stage = len(self._sections) - 1
        self._copies[name] = (stage + 1 if from_next_stage else stage, value)

    def register(self, name: str, value: Value, shape: ShapeLike | None = None, remark: str = "") -> None:
        """Hands a value from the present stage to the next."""
        register = self._sections[-1].register(f"{name}_p{len(self._sections)}", value, self._advance, shape, remark)
        self.offer(name, register, from_next_stage=True)

    def __contains__(self, name: str) -> bool:
        return name in self._copies

    def __getitem__(self, name: str) -> Value:
        """A value as the present stage sees it. This adds the registers that bring it here."""
        stage, value = self._copies[name]
        while stage < len(self._sections) - 1:
            # Only `valid` needs a reset: nothing acts on the other values without it.
            register = named(f"{name}_p{stage + 1}", value.shape(), resets=name == "valid")
            self._sections[stage].load(register, value, self._advance)
            stage += 1
            value = register
        self._copies[name] = (stage, value)
        return value
