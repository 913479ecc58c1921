"""The bit-true model as a C function."""

from fwl_design.design import Design
from fwl_design.design.stages import graph_of
from fwl_design.errors import InputError
from fwl_design.fixed.word import signed_range
from fwl_design.graph.equations import Equation, equations, history
from fwl_design.graph.kernels import sum_bits
from fwl_design.graph.nodes import INPUT, OUTPUT
from fwl_design.structures.coefficients import Fir


def _literal(value: int, wide: str) -> str:
    if abs(value) < 1 << 62:
        return f"({wide}){value}"
    return f"(({wide}){value >> 62} * {1 << 62} + {value % (1 << 62)})"


def _quantizer(equation: Equation, wide: str) -> list[str]:
    name, node = equation.name, equation.quantizer
    step = 1 << node.drop
    offset = {
        "floor": "",
        "half-up": f" + {_literal(step // 2, wide)}",
        "half-even": f" + {_literal(step // 2 - 1, wide)} + (total >> {node.drop} & 1)",
        "toward-zero": f" + (total < 0 ? {_literal(step - 1, wide)} : 0)",
    }[node.rounding if node.drop else "floor"]
    lines = [f"{wide} {name} = (total{offset}) >> {node.drop};"]
    if equation.residue:
        lines.append(f"{wide} {equation.residue} = total - {name} * {_literal(step, wide)};")
    low, high = (_literal(end, wide) for end in signed_range(node.bits))
    if node.overflow == "saturate":
        lines.append(f"{name} = {name} < {low} ? {low} : {name} > {high} ? {high} : {name};")
    elif node.overflow == "wrap":
        lines.append(f"{name} = (({name} - {low}) & ({high} - {low})) + {low};")
    return lines


def model_source(design: Design) -> list[str]:
    graph, name = graph_of(design), design.name
    if (bits := sum_bits(graph)) > 127:
        raise InputError(f"the sums need {bits} bits, and C has at most 128; use csv")
    wide, system = "int64_t" if bits <= 64 else "__int128", equations(graph)
    lengths = dict(history(system))
    body = [f"{wide} {INPUT} = sample, total;"]
    for equation in system:
        if isinstance(design.coefficients, Fir):
            taps, (first, *_) = design.coefficients.taps.values, equation.terms
            body.append(f"total = {INPUT} * {name}_taps[0];")
            body += [
                f"for (int k = 0; k < {count}; k++) total += state->{INPUT}[k] * {name}_taps[k + 1];"
                for count in lengths.values()
            ]
            body += [f"total *= {_literal(first.constant // taps[first.delay], wide)};"] * (
                first.constant != taps[first.delay]
            )
        else:
            terms = [f"{_literal(c, wide)} * {f'state->{s}[{d - 1}]' if d else s}" for s, d, c in equation.terms]
            body.append(f"total = {' + '.join(terms) or 0};")
        body += _quantizer(equation, wide)
    for source, length in lengths.items():
        body += [f"for (int k = {length - 1}; k > 0; k--) state->{source}[k] = state->{source}[k - 1];"] * (length > 1)
        body.append(f"state->{source}[0] = {source};")
    fields = [f"{wide} {source}[{length}];" for source, length in lengths.items()] or ["char unused;"]
    return [
        "// One channel's state. Set it to zero to reset it.",
        f"typedef struct {{ {' '.join(fields)} }} {name}_state;",
        "",
        "// One sample at the filter's own rate, with the same bits as the Verilog. It needs an arithmetic >>.",
        f"static inline {wide} {name}_step({name}_state *state, int64_t sample) {{",
        *(f"    {line}" for line in [*["(void)state;"] * (not lengths), *body, f"return {OUTPUT};"]),
        "}",
    ]
