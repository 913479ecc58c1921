"""The order that a CIC filter needs as a stage of a chain."""

from math import ceil, pi

import numpy as np

from fwl_design import limits
from fwl_design.structures.guard import Guard

_POINTS = 33
_MOST_DROOP = 0.05  # A passband that falls further would cost the last stage more bits than the CIC filter saves.


def least_order(guard: Guard) -> int | None:
    """The lowest order that meets the guard, with a length of its factor. None if none within the limit does.

    Each order multiplies an alias, against the frequency that it folds onto, by sin(ω/2) / sin(alias/2)
    (from Hogenauer 1981, eq. 3). That is largest in the first stretch, on its lower side.
    """
    centre = 2 * pi / guard.factor
    if not centre / 2 < guard.stop_edge < centre:
        return None
    aliases = np.linspace(guard.stop_edge, centre, _POINTS)[:-1]
    ratios = np.sin((centre - aliases) / 2) / np.sin(aliases / 2)
    allowed = np.minimum(guard.allowed(aliases), 1.0)
    order = max(ceil((np.log(allowed) / np.log(ratios)).max()), 1)
    droop = (np.sinc(guard.pass_edge / centre) / np.sinc(guard.pass_edge / (2 * pi))) ** order
    least_gain = _MOST_DROOP if guard.is_compensated else 1 - guard.ripple
    return order if order <= limits.CIC_ORDER and droop >= least_gain else None
