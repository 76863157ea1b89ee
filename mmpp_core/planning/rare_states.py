"""A source without the states that are too rare to change a loss, by censoring.

Censoring cuts out each excursion among the rare states, and leaves the rest of the path as it is.
The queue that it feeds then misses the excursion's arrivals, and resumes with a content that is out
by at most the capacity K, which is the most by which its later losses differ. So the loss
probability changes by about

    (K × the rate of entering the rare states + the rate of arrivals in them) / the mean rate

at most. Elimination costs states³ a level, and many like sources are almost never all busy or idle.
"""

import numpy as np

from mmpp_core.models import MAP, MMPP, narrowest
from mmpp_core.numerics.elimination import censor

_FEW_STATES = 20


def without_rare_states(process: MAP, capacity: int, error: float) -> MAP:
    """A process whose loss probability, at any capacity up to this, is within `error` of its."""
    if not isinstance(process, MMPP) or process.n_states <= _FEW_STATES:
        return process
    # A state is entered as often as it is left. Its share of the time moves the mean rate too.
    rates = (capacity + 1) * -process.generator.diagonal() + process.rates
    effects = process.stationary * (1 + rates / process.mean_rate)
    order = np.argsort(effects)
    kept = np.sort(order[effects[order].cumsum() > error])
    if len(kept) == process.n_states:
        return process
    return narrowest(MMPP(censor(process.generator, kept), process.rates[kept], unit=process.unit))
