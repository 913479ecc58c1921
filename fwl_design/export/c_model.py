"""The bit-true model as a C function. `wide` is always the name of the C type that holds its sums."""

from fwl_design.errors import InputError
from fwl_design.fixed.sample_word import SampleWord
from fwl_design.fixed.word import Fixed, signed_range
from fwl_design.graph.equations import Equation, TruncatedTap, equations, history, truncated_taps
from fwl_design.graph.kernels import sum_bits
from fwl_design.graph.nodes import INPUT, OUTPUT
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
    for source, delay, constant in equation.terms:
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
    """The statements that round `total` and fit it into its word."""
    name = equation.name
    node = equation.quantizer
    step = 1 << node.drop
    offsets = {
        "floor": "",
        "half-up": f" + {_literal(step // 2, wide)}",
        "half-even": f" + {_literal(step // 2 - 1, wide)} + (total >> {node.drop} & 1)",
        "toward-zero": f" + (total < 0 ? {_literal(step - 1, wide)} : 0)",
    }
    offset = offsets[node.rounding] if node.drop else ""
    lines = [f"{wide} {name} = (total{offset}) >> {node.drop};"]
    if equation.residue:
        lines.append(f"{wide} {equation.residue} = total - {name} * {_literal(step, wide)};")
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


def model_source(name: str, stage: AnyStage) -> list[str]:
    """The lines of C that define a stage's state, and the function that takes it through one sample."""
    graph = stage.graph()
    bits = sum_bits(graph)
    if bits > 127:
        raise InputError(f"the sums need {bits} bits, and C has at most 128; use csv")
    wide = "int64_t" if bits <= 64 else "__int128"
    statements, lengths = _body(name, stage, equations(graph), wide)

    body = [] if lengths else ["(void)state;"]
    body.append(f"{wide} {INPUT} = sample, total;")
    body += statements
    for source, length in lengths.items():
        body += _shift_history(source, length)
    body.append(f"return {OUTPUT};")

    fields = [f"{wide} {source}[{length}];" for source, length in lengths.items()] or ["char unused;"]
    word = input_word(stage.data)
    function = f"{name}_step" if word.is_signed else f"{name}_step_value"
    lines = [
        "// One channel's state. Set it to zero to reset it.",
        f"typedef struct {{ {' '.join(fields)} }} {name}_state;",
        "",
        "// One sample at the filter's own rate, with the same bits as the Verilog. It needs an arithmetic >>.",
        f"static inline {wide} {function}({name}_state *state, int64_t sample) {{",
        *(f"    {line}" for line in body),
        "}",
    ]
    return lines if word.is_signed else lines + _step_from_a_word(name, word, wide)
