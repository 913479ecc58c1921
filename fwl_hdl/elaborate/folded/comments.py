"""The comments with which a folded unit explains itself in the RTL."""

from fwl_design.graph.equations import Equation
from fwl_design.graph.nodes import Loaded
from fwl_design.wording import counted
from fwl_hdl.schedule.folded.engine import Engine
from fwl_hdl.schedule.folded.lanes import Lane, ReadPort
from fwl_hdl.schedule.folded.layout import Layout
from fwl_hdl.schedule.folded.multipliers import DspMultiplier
from fwl_hdl.schedule.folded.program import LaneProduct, Program, Row

_LONGEST_EQUATION = 12  # One with more terms is left to the program's table.


def _sample_text(source: str, delay: int) -> str:
    return f"{source}[n-{delay}]" if delay else f"{source}[n]"


def _factor_text(constant: int, loaded: Loaded | None) -> str:
    if loaded is None:
        return str(constant)
    return loaded.name if constant == 1 else f"{constant}*{loaded.name}"


def _sum_text(equation: Equation, program: Program) -> str:
    if not program.stores_results or len(equation.terms) > _LONGEST_EQUATION:
        return "the sum of the products in the program's table"
    terms = [
        f"{'-' if constant < 0 else '+'} {_factor_text(abs(constant), loaded)}*{_sample_text(source, delay)}"
        for source, delay, constant, loaded in equation.terms
    ]
    return " ".join(terms).removeprefix("+ ") or "0"


def _equation_text(equation: Equation, program: Program) -> str:
    quantizer = equation.quantizer
    text = _sum_text(equation, program)
    if equation not in program.stored_equations:
        return f"{equation.name}[n], before its rounding, is {text}."
    if quantizer.drop:
        text = f"({text}) / 2^{quantizer.drop}, rounded {quantizer.rounding}"
    fit = "saturated to" if quantizer.overflow else "in"
    text = f"{equation.name}[n] = {text}, {fit} {quantizer.bits} bits."
    if equation.residue:
        text += f" {equation.residue} is what that rounding takes away."
    return text


def arithmetic_text(engine: Engine) -> str:
    """How the sums stay exact."""
    accumulator = engine.accumulator
    proof = "fwl has proved, for every input, that each result fits its word unless it is saturated above."
    if not accumulator.plane_bits:
        return (
            f"Products and sums keep at most their low {accumulator.bits} bits. They may wrap on the way, which does "
            f"no harm in two's complement: every complete sum fits. {proof}"
        )
    signs = "of which the top one has the sign too" if engine.program.is_reloadable else "with signed digits"
    return (
        f"Each coefficient is cut into planes of {accumulator.plane_bits} bits, {signs}. A sum takes the "
        "lowest plane of all its coefficients first. The accumulator then shifts right, and takes the next plane. "
        f"The bits that leave it are kept as far as the rounding needs them, so the result is exact. {proof}"
    )


def unit_description(layout: Layout) -> str:
    """The first comment of a unit's module."""
    program = layout.program
    clocks = counted(program.clocks_for_an_input, "clock")
    work = f"Computes this from the samples {program.input}, in {clocks} an input, on {counted(program.lanes, 'lane')}:"
    equations = [f"  {_equation_text(equation, program)}" for equation in program.equations]
    if program.input_shift:
        equations.append(f"  Here {program.input} stands for the input times 2^{program.input_shift}.")
    rows = (
        "The sequencer starts one row of the program in each clock. From that row, each lane makes one product of a "
        "coefficient and a past value, and the accumulator sums them. A row moves through one pipeline stage in each "
        "clock in which `advance` is high. NAME_pN is NAME as stage N reads it."
    )
    if program.stores_results:
        rows += " The rows are in such an order that each result is stored before a row reads it."
    return "\n".join([work, "", *equations, "", arithmetic_text(layout), "", rows])


def lane_description(layout: Layout, lane: Lane) -> str:
    """The first comment of a lane's module."""
    multiplier = lane.multiplier
    if isinstance(multiplier, DspMultiplier):
        means = f"a multiplier of {layout.operand_bits(lane)} by {multiplier.coefficient_bits} bits"
    elif len(multiplier.digits) == 1:
        means = "a choice among shifts"
    else:
        means = f"{len(multiplier.digits)} partial products and a tree of adders"
    return (
        f"Makes one product in each clock, with {means}. It leaves {lane.latency} clocks after the row's number comes. "
        "NAME_pN is NAME as stage N reads it.\n\n"
        "A sample's place in a memory is the low bits of its number. A reset does not clear the memories: an operand "
        "from before the reset is replaced by 0."
    )


def memory_remark(layout: Layout, lane: Lane, port: ReadPort) -> str:
    """What one memory holds."""
    memory = layout.memories[port]
    name = lane.named("memory", port)
    samples = 1 << memory.place_bits
    if layout.slot_bits:
        return f"  {name} holds {samples} samples of the input and of each result"
    if memory.giver:
        return f"  {name} holds {samples} samples, which lane {memory.giver.lane} hands on as it last reads them"
    return f"  {name} holds the last {samples} inputs"


def table_description(layout: Layout) -> str:
    """The first comment of a table's module."""
    contents = "The coefficients, and the program that says which sample each one multiplies."
    if layout.program.is_reloadable:
        contents = "The program, which says which coefficient multiplies which sample."
    text = (
        f"{contents} "
        "A row's columns come out one clock after its number goes in. The coefficients are integers, and a "
        "sum is scaled where it is rounded. A row with no product fills up a job, shifts, or waits for a result."
    )
    channels = layout.program.channels
    if channels > 1:
        text += f" n counts the samples of all channels, so x[n-{channels}] is a channel's previous one."
    return text


def product_text(product: LaneProduct, program: Program, plane: int) -> str:
    """Such as "tap 7: 9 * (x[n-7] + x[n-53])"."""
    samples = [_sample_text(product.source, delay) for delay in product.delays]
    operand = samples[0]
    if len(samples) == 2:
        operand = f"({samples[0]} {'+' if program.pre_adder > 0 else '-'} {samples[1]})"
    text = f"{_factor_text(product.coefficient, product.loaded)} * {operand}"
    if product.loaded and program.arithmetic.plane_bits:
        text += f", plane {plane}"
    elif plane:
        text += f" * 2^{plane * program.arithmetic.plane_bits}"
    return text if product.tap is None or product.loaded else f"tap {product.tap}: {text}"


def row_remark(layout: Layout, row: Row, lane: Lane) -> str:
    """What a lane does in a row."""
    product = row.products[lane.number]
    text = product_text(product, layout.program, row.plane) if product else "no product"
    return f"{row.result}: {text}" if layout.program.stores_results and row.result else text


def arithmetic_remarks(lane: Lane) -> dict[str, str]:
    """What each column that steers this lane's multiplier or the accumulator means."""
    remarks = {
        "first": "This row starts a sum",
        "shifts": "This row starts a further plane",
        "last": "This row completes a sum",
    }
    multiplier = lane.multiplier
    if isinstance(multiplier, DspMultiplier):
        factors = ", ".join(f"{index}: 2^{shift}" for index, shift in enumerate(multiplier.shifts))
        remarks["coefficient"] = "What the operand is multiplied by"
        if multiplier.shifts != [0]:
            remarks["coefficient"] += ", without its low zeros"
        remarks["coefficient_place"] = "The low bits of the coefficient's number in the packet"
        remarks["plane"] = "Which piece of the coefficient's bits this row takes, from the lowest"
        remarks["scale"] = f"Which factor the product then gets ({factors})"
    else:
        for digit in multiplier.digits:
            multiples = ", ".join(f"{index}: {value << digit.shift}" for index, value in enumerate(digit.multiples))
            remarks[digit.name] = f"Which multiple of the operand is added ({multiples})"
    return remarks


def column_remarks(layout: Layout, lane: Lane) -> dict[str, str]:
    """What each column that this lane's table may have means."""
    remarks = arithmetic_remarks(lane)
    slots = ", ".join(f"{slot}: {name}" for slot, name in enumerate(layout.slots))
    for port in lane.ports:
        remarks[lane.named("offset", port)] = "The number of the operand's sample, less that of the newest"
        remarks[lane.named("slot", port)] = f"Which value the operand is ({slots})"
        remarks[lane.named("reads", port)] = "This row has such an operand"
        remarks[lane.named("hands_on", port)] = "The sample goes on to the next memory"
    return remarks
