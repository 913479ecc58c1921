"""A reloadable core's settings in words: what it takes, and the layout of its packet."""

from fwl_design import limits
from fwl_design.design import Design, stages_of
from fwl_design.design.record import switch_frame
from fwl_design.design.reload.packet import packet_layout
from fwl_design.wording import counted
from fwl_hdl.ip.further_rates import table_of_rates
from fwl_hdl.templating import render

_LONGEST_TABLE = 40  # Of a longer packet, the README shows both ends.
_WORDS_AT_AN_END = 10


def coefficient_rows(design: Design) -> dict[str, str]:
    """What a core with `reload.coefficients` takes, by label. Any other design has no rows."""
    room = design.reload
    if room is None:
        return {}
    (stage,) = stages_of(design)
    assert stage.structure.reloading
    text = (
        f"{stage.structure.reloading.describe(room)}, of {room.coefficient_bits} bits with "
        f"{room.fraction_bits} fraction bits, in a packet of {counted(len(design.config), 'word')}"
    )
    rows = {"Reloads": text}
    if word := next(iter(stage.formats.values()), None):
        rows["States"] = (
            f"{word.bits} bits with {word.fraction_bits} fraction bits, for a gain of {room.max_gain:g} "
            f"and a pole radius of {room.max_pole_radius:g}"
        )
    return rows


def _layout_rows(design: Design) -> list[tuple[str, ...]]:
    digits = limits.PACKET_WORD_BITS // 4
    rows = [
        (str(number), word.meaning, str(word.value), f"`{stored:0{digits}x}`")
        for number, (word, stored) in enumerate(zip(packet_layout(design), design.config, strict=True))
    ]
    if len(rows) <= _LONGEST_TABLE:
        return list(rows)
    return [*rows[:_WORDS_AT_AN_END], ("…", "and so on", "", ""), *rows[-_WORDS_AT_AN_END:]]


def settings_section(design: Design) -> str:
    """The README's section on loading a setting. It is empty if the core takes none."""
    if not design.config:
        return ""
    return render(
        "fwl_hdl",
        "settings.md",
        words=counted(len(design.config), "word"),
        room=design.reload,
        is_cascade=bool(design.formats),
        waits_for_a_frame=switch_frame(design) > 1,
        layout=_layout_rows(design),
        rates=table_of_rates(design),
    )
