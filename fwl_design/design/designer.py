"""From a spec to a design."""

import signal
from dataclasses import replace

from threadpoolctl import threadpool_limits

from fwl_design.design.finish import finish
from fwl_design.design.record import Design
from fwl_design.design.spec import Spec
from fwl_design.errors import SpecNotMetError
from fwl_design.formats.output import on_signals
from fwl_design.search.budget import Budget
from fwl_design.spec.rules import structure_of
from fwl_design.structures.fir.given import quantize as quantize_fir
from fwl_design.structures.fir.search import search as search_fir
from fwl_design.structures.iir.given import quantize as quantize_iir
from fwl_design.structures.iir.search import search as search_iir
from fwl_design.structures.lwd.given import quantize as quantize_lwd
from fwl_design.structures.lwd.search import search as search_lwd

_SEARCHES = {"fir": search_fir, "iir": search_iir, "lwd": search_lwd}
_QUANTIZERS = {"fir": quantize_fir, "iir": quantize_iir, "lwd": quantize_lwd}


def design_filter(spec: Spec, budget: Budget) -> Design:
    """The first Ctrl-C ends the search with the best design so far, and shows in `budget`; a second one aborts."""

    def interrupt(_: int) -> None:
        if budget.interrupted:
            raise KeyboardInterrupt
        budget.interrupted = True
        budget.report("Stopping with the best design so far; Ctrl-C again aborts")

    # Threads would make the order of sums, and so the integers, depend on the machine's number of cores.
    with threadpool_limits(1), on_signals(interrupt, signal.SIGINT):
        try:
            outcome = (_QUANTIZERS if spec.coefficients else _SEARCHES)[structure_of(spec)](spec, budget)
        except SpecNotMetError as error:
            if budget.interrupted:
                raise KeyboardInterrupt from None
            if budget.cut_short:
                raise SpecNotMetError(f"{error}\nThe search stopped at design.time_limit; raise it.") from None
            raise
        if budget.cut_short:
            cause = "was interrupted" if budget.interrupted else "stopped at its time limit"
            outcome = replace(outcome, notes=(*outcome.notes, f"The search {cause}; this is the best design so far."))
        outcome = replace(outcome, notes=(*outcome.notes, *dict.fromkeys(budget.notes)))
        budget.notes.clear()
        return finish(spec, outcome, budget)
