"""The calls that a group of trunks turns away."""

import numpy as np

from mmpp_core.checks import positive_number, whole_number
from mmpp_core.errors import InputError
from mmpp_core.limits import MAX_RATE, check_state_count
from mmpp_core.models.processes import MMPP, BirthDeathMMPP, narrowest, require_arrivals
from mmpp_core.numerics.elimination import with_diagonal


def trunk_overflow(process: MMPP, trunks: int, mean_holding: float) -> MMPP:
    """The arrivals of `process` that find all of `trunks` busy. Holding times are exponential.

    With b trunks busy and the source in state i, the state is b * process.n_states + i. The
    chain is a quasi-birth-death one, and a birth-death one if the source is Poisson.

    >>> from mmpp_core import poisson
    >>> trunk_overflow(poisson(1.0), 2, mean_holding=1.0)
    <BirthDeathMMPP: 3 states, mean rate 0.2>
    """
    source = narrowest(process)
    if not isinstance(source, MMPP):
        raise InputError(
            "This MAP changes state at some arrivals, but the source of a trunk group must be "
            "an MMPP. Pass one whose d1 is diagonal."
        )
    require_arrivals(source)
    trunks = whole_number(trunks, "trunks")
    mean_holding = positive_number(mean_holding, "mean_holding")
    n = source.n_states
    check_state_count((trunks + 1) * n, birth_death=n == 1)
    if trunks / mean_holding > MAX_RATE:
        raise InputError(
            f"mean_holding is {mean_holding:g}, so calls would end at a rate above the limit "
            f"of {MAX_RATE:g}. Use a shorter time unit."
        )
    seized = np.tile(source.rates, trunks)
    freed = np.repeat(np.arange(1.0, trunks + 1) / mean_holding, n)
    rates = np.concatenate([np.zeros(trunks * n), source.rates])
    if n == 1:
        return _overflowing(BirthDeathMMPP(seized, freed, rates, unit=source.unit), trunks)
    moves = np.kron(np.eye(trunks + 1), source.generator) + np.diag(seized, n) + np.diag(freed, -n)
    return _overflowing(MMPP(with_diagonal(moves), rates, unit=source.unit), trunks)


def _overflowing(overflow: MMPP, trunks: int) -> MMPP:
    if not overflow.mean_rate > 0:
        raise InputError(
            f"With {trunks:,} trunks the overflow is too rare for a float. Use fewer trunks."
        )
    return overflow
