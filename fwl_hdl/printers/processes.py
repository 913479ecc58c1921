"""From Amaranth's clocked statements to processes: one for the registers with a reset, and one for the rest."""

from collections.abc import Iterator, Sequence

from amaranth import Signal
from amaranth.hdl._ast import Assign, Concat, Statement, Switch

from fwl_hdl.printers import description
from fwl_hdl.printers.description import Assignment, Branch, Conditional, Constant, Expression
from fwl_hdl.printers.expressions import Sizer, UnprintableError
from fwl_hdl.printers.nets import Nets

_Body = tuple[description.Statement, ...]


def target_of(statement: Statement) -> Signal:
    if not isinstance(statement, Assign) or not isinstance(statement.lhs, Signal):
        raise UnprintableError(f"only an assignment to a whole signal can be printed here, not {statement!r}")
    return statement.lhs


def targets_in(statements: Sequence[Statement]) -> Iterator[Signal]:
    """The signal of every assignment, in order, with repeats."""
    for statement in statements:
        if isinstance(statement, Switch):
            for _, body, _ in statement.cases:
                yield from targets_in(body)
        else:
            yield target_of(statement)


def merged(statements: Sequence[description.Statement]) -> _Body:
    """The same statements, with neighbouring `if`s on one condition made into one."""
    runs: list[tuple[Expression | None, list[description.Statement]]] = []
    for statement in statements:
        if not isinstance(statement, Conditional) or len(statement.branches) > 1:
            runs.append((None, [statement]))
            continue
        condition, body = statement.branches[0]
        if runs and runs[-1][0] == condition:
            runs[-1][1].extend(body)
        else:
            runs.append((condition, list(body)))

    result: list[description.Statement] = []
    for condition, run in runs:
        result += run if condition is None else [Conditional((Branch(condition, tuple(run)),))]
    return tuple(result)


class ProcessReader:
    """Reads the clocked statements of one module."""

    def __init__(self, nets: Nets, sizer: Sizer, reset: Signal) -> None:
        self._nets = nets
        self._sizer = sizer
        self._reset = reset

    def processes(self, statements: Sequence[Statement]) -> list[_Body]:
        """The processes that these statements make."""
        processes = []
        if without_reset := self._body(statements, resets=False):
            processes.append(without_reset)
        if with_reset := self._body(statements, resets=True):
            processes.append((self._under_reset(statements, with_reset),))
        return processes

    def _under_reset(self, statements: Sequence[Statement], body: _Body) -> Conditional:
        nets = dict.fromkeys(self._nets.net(signal) for signal in targets_in(statements) if not signal.reset_less)
        cleared = tuple(Assignment(net, Constant(0, net.width, net.signed)) for net in nets)
        reset = Branch(self._sizer.sized(self._reset, 1), cleared)
        if len(body) == 1 and isinstance(body[0], Conditional):
            return Conditional((reset, *body[0].branches))
        return Conditional((reset, Branch(None, body)))

    def _body(self, statements: Sequence[Statement], resets: bool) -> _Body:
        """The statements for the registers that have a reset, or for those that have none."""
        body: list[description.Statement] = []
        for statement in statements:
            if isinstance(statement, Switch):
                if branches := self._branches(statement, resets):
                    body.append(Conditional(branches))
            elif target_of(statement).reset_less != resets:
                body.append(self._assignment(statement))
        return merged(body)

    def _assignment(self, statement: Assign) -> Assignment:
        if statement.lhs.init and not statement.lhs.reset_less:
            raise UnprintableError(f"a register with a reset must start at 0, unlike {statement.lhs.name}")
        net = self._nets.net(statement.lhs)
        return Assignment(net, self._sizer.assigned(statement.rhs, net.width), self._nets.take_remark(statement.lhs))

    def _branches(self, statement: Switch, resets: bool) -> tuple[Branch, ...]:
        """Amaranth keeps an If as a Switch on its conditions side by side, with a case for each in turn."""
        if not isinstance(statement.test, Concat):
            raise UnprintableError(f"use If, not Switch, on {statement.test!r}")
        bodies = [self._body(body, resets) for _, body, _ in statement.cases]
        while bodies and not bodies[-1]:
            bodies.pop()
        conditions = statement.test.parts
        return tuple(
            Branch(self._sizer.sized(conditions[index], 1) if index < len(conditions) else None, body)
            for index, body in enumerate(bodies)
        )
