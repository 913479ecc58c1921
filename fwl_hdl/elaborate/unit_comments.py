"""The comments with which a time-shared unit explains itself in the RTL."""

from fwl_design.graph.equations import Equation
from fwl_design.wording import counted
from fwl_hdl.schedule.layout import Bank, Layout
from fwl_hdl.schedule.program import TURNAROUND

_LONGEST_EQUATION = 12  # One with more terms is left to the program's table.


def sample_text(source: str, delay: int) -> str:
    return f"{source}[n-{delay}]" if delay else f"{source}[n]"


def _sum_text(equation: Equation, is_convolution: bool) -> str:
    if is_convolution or len(equation.terms) > _LONGEST_EQUATION:
        return "the sum of the products in the program's table"
    terms = [
        f"{'-' if constant < 0 else '+'} {abs(constant)}*{sample_text(source, delay)}"
        for source, delay, constant in equation.terms
    ]
    return " ".join(terms).removeprefix("+ ") or "0"


def _equation_text(equation: Equation, is_convolution: bool) -> str:
    quantizer = equation.quantizer
    text = _sum_text(equation, is_convolution)
    if quantizer.drop:
        text = f"({text}) / 2^{quantizer.drop}, rounded {quantizer.rounding}"
    fit = "saturated to" if quantizer.overflow else "in"
    text = f"{equation.name}[n] = {text}, {fit} {quantizer.bits} bits."
    if equation.residue:
        text += f" {equation.residue} is what that rounding takes away."
    return text


def unit_description(layout: Layout) -> str:
    """The first comment of a unit's module."""
    program = layout.program
    is_recursive = bool(layout.bank_bits.keys() - {Bank.INPUT})
    multipliers = "one multiplier" if program.lanes == 1 else f"{program.lanes} multipliers, its lanes"
    clocks = counted(program.steps, "clock")
    work = f"Computes this from the samples {program.input}, in {clocks} an output, on {multipliers}:"
    equations = [f"  {_equation_text(equation, not is_recursive)}" for equation in program.equations]
    widths = (
        f"Products and sums keep at most their low {program.sum_bits} bits. They may wrap on the way, which does no "
        "harm in two's complement: every complete sum fits. fwl has proved, for every input, that each result fits "
        "its word unless it is saturated above."
    )
    rows = (
        "The sequencer starts one row of the program in each clock. For each lane, the row gives a coefficient and "
        "says how old its operand is. The row then moves through the pipeline stages below, one in each clock in "
        "which `advance` is high. NAME_pN is NAME as stage N reads it."
    )
    memories = (
        "A sample's address in a memory is the low bits of its number. A reset does not clear the memories: an "
        "operand from before the reset is replaced by 0."
    )
    if is_recursive:
        memories += f" A row that reads a stored result starts at least {TURNAROUND} clocks after the row that ends it."
    return "\n".join([work, "", *equations, "", widths, "", rows, "", memories])


def memories_heading(layout: Layout) -> str:
    """What the memories' pipeline stage does, with a line for each memory of inputs."""
    lines = ["each operand is read from a memory of its own, which is written as values come"]
    if any(window.start for window in layout.windows.values()):
        lines[0] += ". One that needs only old inputs gets them late, through a delay line, and so can be small"
    for port, window in layout.windows.items():
        late = f", {window.start} inputs late" if window.start else ""
        reads = f"is read at delays {min(port.delays)} to {max(port.delays)}"
        room = window.start + window.depth - 1 - max(port.delays)
        name = port.column("inputs")
        lines.append(f"  {name} has {window.depth} words{late}, {reads}, and has room for {room} newer inputs")
    return ".\n".join(lines)
