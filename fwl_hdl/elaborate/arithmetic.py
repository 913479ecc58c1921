"""Each kind of operation as Amaranth logic, and as a formula for the comment beside it."""

from collections.abc import Sequence

from amaranth import Cat, Const, Shape, Value, signed, unsigned

from fwl_design.graph.nodes import Operand
from fwl_hdl.blocks.block import Section
from fwl_hdl.blocks.logic import choice, chosen, inverted, shifted_left
from fwl_hdl.blocks.rounding import low_bits, remainder, rounded, saturated
from fwl_hdl.passes.half_band import PARITY
from fwl_hdl.schedule.operations import (
    Choice,
    Copy,
    InPhases,
    Operation,
    Product,
    Remainder,
    Round,
    Saturate,
    Sum,
)
from fwl_hdl.schedule.pipeline import Pipeline


def shape_of(operation: Operation) -> Shape:
    return signed(operation.bits) if operation.is_signed else unsigned(operation.bits)


def _shifted(value: Value, operand: Operand) -> Value:
    return shifted_left(value, operand.shift)


def _plain_sum(operands: Sequence[Operand], values: Sequence[Value]) -> Value:
    terms = [_shifted(value, operand) for value, operand in zip(values, operands, strict=True)]
    total = -terms[0] if operands[0].negate else terms[0]
    for term, operand in zip(terms[1:], operands[1:], strict=True):
        total = total - term if operand.negate else total + term
    return total


def _sum_with_one_sign(operands: Sequence[Operand], values: Sequence[Value]) -> Value:
    """A sum of two with the same sign: that sign, on top of the unsigned sum of all their lower bits."""
    terms = [_shifted(value, operand) for value, operand in zip(values, operands, strict=True)]
    below_sign = max(map(len, terms)) - 1
    left, right = (low_bits(term, below_sign) for term in terms)
    return Cat(left + right, values[0][-1]).as_signed()


def _inverted_sum(operands: Sequence[Operand], values: Sequence[Value]) -> Value:
    """~(a ± b), as ~a ∓ b. Of two addends the less shifted one is a, so that its low bits pass the adder by."""
    first, second = (1, 0) if operands[0].shift > operands[1].shift and not operands[1].negate else (0, 1)
    complement = inverted(_shifted(values[first], operands[first]))
    other = _shifted(values[second], operands[second])
    return complement + other if operands[second].negate else complement - other


def _sum(section: Section, operation: Operation, function: Sum, values: Sequence[Value]) -> Value:
    if function.has_one_sign:
        total = _sum_with_one_sign(operation.operands, values)
    elif function.works_inverted:
        total = ~_inverted_sum(operation.operands, values)
    else:
        total = _plain_sum(operation.operands, values)
    if function.drop:
        whole = section.wire(f"{operation.name}_whole", total, signed(operation.bits + function.drop))
        total = whole.shift_right(function.drop)
    return total


def _product(section: Section, operation: Operation, function: Product, values: Sequence[Value]) -> Value:
    shape = signed(function.factor_bits)
    constants = [Const(constant, shape) for constant in function.constants]
    factor = values[-1] if function.hides_constant or function.loaded else constants[0]
    if len(constants) > 1:
        cases = {phase: constant for phase, constant in enumerate(constants) if constant.value}
        otherwise = Const(0, shape) if len(cases) < len(constants) else None
        factor = choice(section, f"{operation.name}_tap", shape, values[1], cases, otherwise)
    return _shifted(values[0], operation.operands[0]) * factor


def _choice(section: Section, operation: Operation, function: Choice, values: Sequence[Value]) -> Value:
    options = []
    for value, operand, phases in zip(values[1:], operation.operands[1:], function.phases, strict=True):
        shifted = _shifted(value, operand)
        options.append((~shifted if operand.negate else shifted, phases))
    listed = {phase for phases in function.phases for phase in phases}
    options.append((Const(0), tuple(phase for phase in range(function.count) if phase not in listed)))
    # The option with the most phases needs no test.
    options.sort(key=lambda option: len(option[1]))
    otherwise, _ = options.pop()
    cases = {phase: value for value, phases in options for phase in phases}
    return chosen(section, operation.name, shape_of(operation), values[0], cases, otherwise)


def logic_of(section: Section, operation: Operation, values: Sequence[Value]) -> Value:
    """An operation's result, from the value of each operand. Any wires that it takes go into the section.

    A product's hidden constant, or its loaded coefficient, comes after those values.
    """
    name = operation.name
    first = _shifted(values[0], operation.operands[0])
    match function := operation.function:
        case Copy():
            return first
        case Sum():
            return _sum(section, operation, function, values)
        case Product():
            return _product(section, operation, function, values)
        case Choice():
            return _choice(section, operation, function, values)
        case InPhases(phases):
            return chosen(section, name, 1, first, dict.fromkeys(phases, Const(1)), Const(0))
        case Round(drop, rounding):
            return rounded(section, name, first, drop, rounding)
        case Remainder(drop, rounding):
            return remainder(section, name, first, drop, rounding)
        case Saturate():
            return saturated(section, name, first, operation.bits)
    raise TypeError(f"{name} has no logic of its own")


def notes_on(pipeline: Pipeline) -> list[str]:
    """A sentence for each thing in a pipeline that a reader would not expect."""
    operations = pipeline.operations
    sums = [operation.function for operation in operations if isinstance(operation.function, Sum)]
    notes = []
    if any(function.has_one_sign for function in sums):
        notes.append(
            "Where both addends have the same sign, that bit is copied, and the adder takes the bits below it."
        )
    if pipeline.inverted or any(function.works_inverted for function in sums):
        notes.append(
            "NAME_not is NAME with every bit inverted, and some sums are written as ~(~a - b) or ~(~a + b). That "
            "spares the inverters that a subtraction would need before its carry chain."
        )
    if pipeline.spacing > 1:
        notes.append(
            f"Samples come at least {pipeline.spacing} clocks apart, so a register serves that many stages, and stages "
            "that close to each other never work at once."
        )
    if pipeline.chained_sums:
        notes.append(
            "A sum that goes straight into one other is marked to be kept. Yosys would merge the two into a "
            "compressor tree, which is larger."
        )
    phases = {operation.enable.phase for operation in operations if operation.enable}
    if PARITY in phases:
        notes.append(
            "Each branch works on every other sample, and its delays count only those. parityK_pN says that stage N "
            "holds a sample of parity K."
        )
    elif phases:
        notes.append(
            "The combs work only on the samples of phase 0, and their delays count only those. phase0_pN says that "
            "stage N holds one."
        )
    return notes


def term_text(operand: Operand) -> str:
    """An operand without its sign, such as "4*x[n-2]"."""
    factor = f"{1 << operand.shift}*" if operand.shift else ""
    delay = f"[n-{operand.delay}]" if operand.delay else ""
    return f"{factor}{operand.node}{delay}"


def _sum_text(operation: Operation, function: Sum) -> str:
    signed_terms = [f"{'-' if operand.negate else '+'} {term_text(operand)}" for operand in operation.operands]
    text = " ".join(signed_terms).removeprefix("+ ")
    if function.drop:
        text = f"({text}) / {1 << function.drop}"
    if function.has_one_sign:
        text += ", sign copied"
    return text


def formula_of(operation: Operation) -> str:
    """What an operation computes, in plain ASCII. It is empty where the logic says it as well."""
    if not operation.operands:
        return ""
    first = term_text(operation.operands[0])
    match function := operation.function:
        case Sum():
            return _sum_text(operation, function)
        case Product(constants=(constant,)):
            return f"{constant}*{first}"
        case Product(loaded=loaded) if loaded:
            return f"{loaded.name}*{first}"
        case Choice() if any(operand.negate for operand in operation.operands):
            return f"A negative one is only inverted; {operation.name}_carry adds the missing 1"
        case Round(drop, rounding) if drop:
            return f"{first} / 2^{drop}, rounded {rounding}"
        case Remainder():
            return f"What the rounding of {first} took away"
        case Saturate():
            return f"{first}, saturated to {operation.bits} bits"
    return ""
