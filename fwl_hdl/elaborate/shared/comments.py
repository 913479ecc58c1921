"""The comments with which a shared unit explains itself in the RTL."""

from fwl_design.graph.nodes import OUTPUT
from fwl_design.wording import counted
from fwl_hdl.elaborate.folded.comments import arithmetic_remarks, arithmetic_text, product_text
from fwl_hdl.schedule.shared.layout import SharedLayout
from fwl_hdl.schedule.shared.steps import Step

PROGRAM = (
    "The rows of every job. A row's columns come out one clock after its number goes in. The coefficients are "
    "integers, and a sum is scaled where it is rounded. In NAME[n], n is the number of the newest input of the stage "
    "that the job belongs to. A row with no product shifts, stores a sum, or waits for one."
)
CALLS = (
    "The order of the jobs, which repeats. Each output of a stage is worked through all later stages before the next "
    "is begun. A call's columns come out one clock after its number goes in."
)
CALL_COLUMNS = {
    "first_row": "Where its job starts in the program",
    "takes": "The further inputs of each channel that it needs",
}


def unit_description(layout: SharedLayout) -> str:
    """The first comment of the unit's module."""
    program = layout.program
    period = layout.workload.period
    work = (
        "One multiplier, one accumulator and one memory do all the work. A job is the sums that one stage needs at one "
        "instant, without the products of stuffed zeros and the sums that no kept output depends on. "
        f"{counted(len(period.calls), 'call')} of the jobs, for {counted(period.frames, 'input')} of a channel, "
        f"take at most {layout.timetable.clocks_for_an_input * period.frames} clocks."
    )
    values = f"xK is the input of stage K, and {OUTPUT} is the last stage's output before its rounding."
    if program.input_shift:
        values += f" The memory holds {program.input} times 2^{program.input_shift}."
    rows = (
        "The sequencer starts one row of the program in each clock. A row moves through one pipeline stage in each "
        "clock in which `moves` is high, and NAME_pN is NAME as stage N reads it. The row that stores a sum comes "
        f"{layout.accumulator_stage} rows after the sum's last, so it reaches the memory just as the sum is complete."
    )
    return "\n\n".join([work, values, rows, arithmetic_text(layout)])


def memory_map(layout: SharedLayout) -> str:
    """A line for each ring."""
    lines = []
    for name, ring in layout.rings.items():
        lines.append(f"  ring {ring.start}: {counted(1 << ring.place_bits, 'sample')} of {name}")
    return "\n".join(lines)


def row_remark(layout: SharedLayout, step: Step) -> str:
    """What a row does."""
    if step.completed:
        name = step.completed.name
        return f"{name} leaves" if name == OUTPUT else f"{name} is stored"
    row = step.row
    (product,) = row.products
    if product:
        return f"{row.result}: {product_text(product, layout.program, row.plane)}"
    return f"{row.result}: no product" if row.result else "waits for a sum"


def call_remarks(layout: SharedLayout) -> list[str]:
    """Whose job each call runs."""
    stages = layout.workload.stages
    remarks = []
    for call in layout.workload.period.calls:
        stage = stages[call.stage]
        remarks.append(f"stage {stage.number}" + (f", job {call.job}" if len(stage.jobs) > 1 else ""))
    return remarks


def column_remarks(layout: SharedLayout) -> dict[str, str]:
    """What each column that the program may have means."""
    lane = layout.lane
    stages = ", ".join(f"{index}: stage {stage.number}" for index, stage in enumerate(layout.workload.stages))
    roundings = ", ".join(f"{index}: {rounding}" for index, rounding in enumerate(layout.roundings))
    remarks = arithmetic_remarks(lane) | {
        "stage": f"Whose count numbers the sample ({stages})",
        "ring": "Where the ring of the sample's value starts",
        "mask": "The size of that ring, less 1",
        "stores": "This row writes a complete sum to the memory",
        "rounding": f"How that is rounded ({roundings})",
        "gives": "This row gives a complete sum as an output",
        "next_ends": "The next row is the job's last",
    }
    for port in lane.ports:
        remarks[lane.named("offset", port)] = "The number of the sample, less the stage's count"
        remarks[lane.named("reads", port)] = "This row has such an operand"
    return remarks
