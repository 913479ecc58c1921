"""Making Yosys's Verilog readable.

The Yosys that comes with Amaranth has no clean-up passes, so it leaves a numbered wire for every alias and every
branch. Only copies and selections are folded here: all their operands have one width, so no value changes.
"""

import re
from collections import Counter

_TEMPORARY = r"\b_\d+_\b"
_DECLARATION = re.compile(r"  wire (?:signed )?(?:\[\d+:0\] )?(_\d+_);")
_ASSIGNMENT = re.compile(r"  assign (_\d+_) = (.*);")
_COPY = re.compile(r"  assign (\w+) = (.*);")
_NAME = re.compile(r"\w+")
_WIRING = re.compile(r"[\w']+(\[[\d:]+\])?|\{[\w', \[\]:]*\}")
_POWERED_UP = re.compile(r"(  reg (?:signed )?(?:\[\d+:0\] )?)(\w+) = (.*);")
_REGISTER = re.compile(r"    (\w+) <= (.*);")


def _split_choice(expression: str) -> tuple[str, str, str] | None:
    """condition ? first : second, where only the second may be another choice."""
    found = re.fullmatch(r"([\w\[\]]+) \? ([^?]*?) : (?!\d+\])(.*)", expression)
    return (found[1], found[2], found[3]) if found else None


class _Netlist:
    def __init__(self, lines: list[str]) -> None:
        self.driven = {found[1]: found[2] for line in lines if (found := _ASSIGNMENT.fullmatch(line))}
        self.others = [line for line in lines if not _ASSIGNMENT.fullmatch(line)]
        copies = [found for line in self.others if (found := _COPY.fullmatch(line))]
        self._signals = {found[2]: found[1] for found in copies}
        self.names: dict[str, str] = {}
        self._taken = Counter[str]()
        for found in copies:
            self.named(found[2], found[1])

    def _source(self, name: str) -> str:
        while _NAME.fullmatch(self.driven.get(name, "")):
            name = self.driven[name]
        return name

    def _plain(self, expression: str) -> str:
        """With a named signal, a slice or a constant in place of the wire that copies it."""
        driver = self.driven.get(self._source(expression), "")
        return self._signals.get(driver, driver) if _WIRING.fullmatch(driver) else expression

    def branches(self, register: str, expression: str) -> list[str]:
        """A register's next value as if and else."""
        lines: list[str] = []
        while choice := _split_choice(self.driven.get(self._source(expression), "")):
            condition, value, expression = choice
            lines.append(f"{'else ' * bool(lines)}if ({condition}) {register} <= {self._plain(value)};")
        if self._source(expression) != register or not lines:
            lines.append(f"{'else ' * bool(lines)}{register} <= {self._plain(expression)};")
        return [f"    {line}" for line in lines]

    def named(self, text: str, owner: str) -> str:
        """With each wire that is still needed called after the signal that it helps to make."""

        def name(found: re.Match[str]) -> str:
            source = self._source(found[0])
            if source not in self.names and re.fullmatch(_TEMPORARY, source):
                self._taken[owner] += 1
                self.names[source] = f"{owner}_t{self._taken[owner]}"
                if source in self.driven:
                    self.driven[source] = self.named(self.driven[source], owner)
            return self.names.get(source, source)

        return re.sub(_TEMPORARY, name, text)


def _with_initial_block(lines: list[str]) -> list[str]:
    """Power-up values in a declaration draw a warning that only newer Verilators know, and so no waiver suits all."""
    declarations = [_POWERED_UP.fullmatch(line) for line in lines]
    values = [f"    {found[2]} = {found[3]};" for found in declarations if found]
    *body, end = (f"{found[1]}{found[2]};" if found else line for found, line in zip(declarations, lines, strict=True))
    return [*body, "  initial begin", *values, "  end", end]


def tidied(verilog: str) -> str:
    verilog = verilog.replace(" = ! ", " = ~| ")  # The same value; linters object to ! on more than one bit.
    netlist, body, previous = _Netlist(verilog.splitlines()), list[str](), ""
    for line in netlist.others:
        if _DECLARATION.fullmatch(line) or re.fullmatch(r"  reg .*\b_\d+_;", line):
            body.append(line)
        elif (found := _REGISTER.fullmatch(line)) and re.fullmatch(r"  always @\(posedge clk\)", previous):
            body += [netlist.named(branch, found[1]) for branch in netlist.branches(found[1], found[2])]
        else:
            owner = re.match(r"\s*(?:assign )?([a-zA-Z]\w*)(?:\[\w+\])? <?=", line)
            body.append(netlist.named(line, owner[1] if owner else "memory"))
        previous = line
    kept = [line for line in body if all(name in netlist.names for name in re.findall(_TEMPORARY, line))]
    helpers = [
        f"  assign {name} = {netlist.driven[wire]};" for wire, name in netlist.names.items() if wire in netlist.driven
    ]
    return netlist.named("\n".join(_with_initial_block([*kept[:-1], *helpers, kept[-1]])), "core") + "\n"
