"""The bit-true model as a C function. `wide` is always the name of the C type that holds its sums."""

from typing import NamedTuple

from fwl_design.errors import InputError
from fwl_design.export import cic
from fwl_design.fixed.sample_word import SampleWord
from fwl_design.fixed.word import Fixed, signed_range
from fwl_design.graph.equations import Equation, TruncatedTap, equations, history, truncated_taps
from fwl_design.graph.kernels import sum_bits
from fwl_design.graph.nodes import INPUT, OUTPUT, Graph, IntegratorComb, Quantize
from fwl_design.structures.structure import AnyStage, input_word

_LITERAL_BITS = 62  # C has no 128-bit literals, so a longer value is written in two parts.


def _literal(value: int, wide: str) -> str:
    if abs(value) < 1 << _LITERAL_BITS:
        return f"({wide}){value}"
    high, low = divmod(value, 1 << _LITERAL_BITS)
    return f"(({wide}){high} * {1 << _LITERAL_BITS} + {low})"


def _sum_of_terms(equation: Equation, wide: str) -> list[str]:
    """The statement that sets `total`, with each term written out."""
    products = []
    for source, delay, constant, _ in equation.terms:
        value = f"state->{source}[{delay - 1}]" if delay else source
        products.append(f"{_literal(constant, wide)} * {value}")
    return [f"total = {' + '.join(products) or 0};"]


def _sum_over_taps(name: str, taps: Fixed, equation: Equation, wide: str) -> list[str]:
    """The statements that set `total`, with a loop over the header's array of taps."""
    lines = [f"total = {INPUT} * {name}_taps[0];"]
    if longest_delay := max(term.delay for term in equation.terms):
        lines.append(f"for (int k = 0; k < {longest_delay}; k++) total += state->{INPUT}[k] * {name}_taps[k + 1];")
    first = equation.terms[0]
    tap = taps.values[first.delay]
    if first.constant != tap:
        lines.append(f"total *= {_literal(first.constant // tap, wide)};")
    return lines


def _sum_of_truncated(taps: list[TruncatedTap], wide: str) -> list[str]:
    """The statements that set `total` from the input's past, with each product's low bits dropped."""
    lines = ["total = 0;"]
    for delay, constant, drop, weight in taps:
        value = f"state->{INPUT}[{delay - 1}]" if delay else INPUT
        lines.append(f"total += {_literal(weight, wide)} * ({_literal(constant, wide)} * {value} >> {drop});")
    return lines


def _body(name: str, stage: AnyStage, system: list[Equation], wide: str) -> tuple[list[str], dict[str, int]]:
    """The statements that compute the output, and how many past values of each source they read."""
    if truncated := truncated_taps(system):
        longest_delay = truncated[-1].delay
        lines = _sum_of_truncated(truncated, wide) + _quantizer(system[-1], wide)
        return lines, {INPUT: longest_delay} if longest_delay else {}
    lines = []
    for equation in system:
        lines += _sum_over_taps(name, stage.taps, equation, wide) if stage.taps else _sum_of_terms(equation, wide)
        lines += _quantizer(equation, wide)
    return lines, dict(history(system))


def _quantizer(equation: Equation, wide: str) -> list[str]:
    return _rounding(equation.name, equation.quantizer, equation.residue, wide)


def _rounding(name: str, node: Quantize, residue: str | None, wide: str) -> list[str]:
    """The statements that round `total` and fit it into its word."""
    step = 1 << node.drop
    offsets = {
        "floor": "",
        "half-up": f" + {_literal(step // 2, wide)}",
        "half-even": f" + {_literal(step // 2 - 1, wide)} + (total >> {node.drop} & 1)",
        "toward-zero": f" + (total < 0 ? {_literal(step - 1, wide)} : 0)",
    }
    offset = offsets[node.rounding] if node.drop else ""
    lines = [f"{wide} {name} = (total{offset}) >> {node.drop};"]
    if residue:
        lines.append(f"{wide} {residue} = total - {name} * {_literal(step, wide)};")
    low, high = (_literal(end, wide) for end in signed_range(node.bits))
    if node.overflow == "saturate":
        lines.append(f"{name} = {name} < {low} ? {low} : {name} > {high} ? {high} : {name};")
    elif node.overflow == "wrap":
        lines.append(f"{name} = (({name} - {low}) & ({high} - {low})) + {low};")
    return lines


def _shift_history(source: str, length: int) -> list[str]:
    lines = []
    if length > 1:
        lines.append(f"for (int k = {length - 1}; k > 0; k--) state->{source}[k] = state->{source}[k - 1];")
    return [*lines, f"state->{source}[0] = {source};"]


def _step_from_a_word(name: str, word: SampleWord, wide: str) -> list[str]:
    """The function that takes the port's word, where that is not the value."""
    value = "2 * word - 1" if word.format == "pdm" else f"word - {word.full_scale}"
    return [
        "",
        f"// The same for a word of the input's port: {word.meaning}.",
        f"// An interpolator's zeros are values, and go to {name}_step_value.",
        f"static inline {wide} {name}_step({name}_state *state, int64_t word) {{",
        f"    return {name}_step_value(state, {value});",
        "}",
    ]


class _Model(NamedTuple):
    """The parts of a C model that depend on the kind of filter."""

    wide: str
    fields: list[str]  # Of its state.
    statements: list[str]
    remarks: list[str]


def _wide_type(bits: int) -> str:
    if bits > 127:
        raise InputError(f"the sums need {bits} bits, and C has at most 128; use csv")
    return "int64_t" if bits <= 64 else "__int128"


def _model_of_equations(name: str, stage: AnyStage, graph: Graph) -> _Model:
    wide = _wide_type(sum_bits(graph))
    statements, lengths = _body(name, stage, equations(graph), wide)
    for source, length in lengths.items():
        statements += _shift_history(source, length)
    if not lengths:
        return _Model(wide, ["char unused;"], ["(void)state;", *statements], [])
    return _Model(wide, [f"{wide} {source}[{length}];" for source, length in lengths.items()], statements, [])


def _model_of_cic(graph: Graph, node: IntegratorComb) -> _Model:
    output = graph.quantizer(OUTPUT)
    rounded_bits = max(node.span.bits + output.operand.shift, output.drop, output.bits) + 1
    wide = _wide_type(max(cic.register_bits(node), rounded_bits))
    unsigned = "uint64_t" if wide == "int64_t" else "unsigned __int128"
    statements = cic.c_statements(node, unsigned, wide)
    if output.operand.factor != 1:
        statements.append(f"total *= {_literal(output.operand.factor, wide)};")
    statements += _rounding(OUTPUT, output, None, wide)
    remarks = []
    if node.stride > 1:
        counts = "It reads only" if node.interpolates else "Its result counts only in"
        remarks.append(f"// {counts} samples 0, {node.stride}, {2 * node.stride}, ..., in which its combs work.")
    return _Model(wide, cic.c_fields(node, unsigned), statements, remarks)


def model_source(name: str, stage: AnyStage) -> list[str]:
    """The lines of C that define a stage's state, and the function that takes it through one sample."""
    graph = stage.graph()
    node = graph.integrator_comb
    wide, fields, statements, remarks = _model_of_cic(graph, node) if node else _model_of_equations(name, stage, graph)
    body = [f"{wide} {INPUT} = sample, total;", *statements, f"return {OUTPUT};"]
    sample_type = "int64_t" if stage.data.input_bits <= 64 else wide
    word = input_word(stage.data)
    function = f"{name}_step" if word.is_signed else f"{name}_step_value"
    lines = [
        "// One channel's state. Set it to zero to reset it.",
        f"typedef struct {{ {' '.join(fields)} }} {name}_state;",
        "",
        "// One sample at the filter's own rate, with the same bits as the Verilog. It needs an arithmetic >>.",
        *remarks,
        f"static inline {wide} {function}({name}_state *state, {sample_type} sample) {{",
        *(f"    {line}" for line in body),
        "}",
    ]
    return lines if word.is_signed else lines + _step_from_a_word(name, word, wide)
