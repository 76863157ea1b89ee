"""How likely a trace is under a MAP, and which state the MAP was likely in.

The likelihood is a product of one matrix for each gap or bin, taken by the forward algorithm with
scaling. The states come from the forward-backward algorithm. For n states, each distinct matrix
costs some products of O(n^3) (see `products`), and each gap or bin O(n^2).
"""

import math

import numpy as np

from mmpp_core.checks import FloatArray, IntArray
from mmpp_core.errors import ConvergenceError
from mmpp_core.fitting.observations import HeldStateCounts, forward_backward, marked_counts
from mmpp_core.fitting.products import (
    ARRIVAL,
    IDENTITY,
    SERIES_TERMS,
    MatrixProgram,
    MatrixTable,
    check_work,
    count_matrices,
    gap_matrices,
    pieces,
    poisson_logs,
    rate_exponent,
    rounded,
)
from mmpp_core.models import MAP, Trace
from mmpp_core.models.processes import after_arrival, require_arrivals
from mmpp_core.models.trace import require_trace

_CUTOFF = 700.0
_MAX_STEPS = 1e10
"""Rounding costs each gap or bin about 1e-16 times the steps that the fastest state takes in it."""


def log_likelihood(process: MAP, trace: Trace) -> float:
    """The logarithm of the density of a trace's gaps, or of the probability of its counts.

    For gaps t it is log(start exp(D0 t1) D1 ... exp(D0 tn) D1 e). For counts k each factor is
    P(k), the matrix of the chances of k events in a bin.

    The process starts stationary: just after an arrival for gaps, and at any time for counts.
    A bin that was not observed may hold any count. An impossible trace gives minus infinity.

    Parameters
    ----------
    process
        Any MAP, in the time unit of the trace.
    trace
        Event times or binned counts.

    Returns
    -------
    The natural logarithm. Above, e is a column of ones, and start is the first distribution of the
    state.

    Examples
    --------
    >>> from mmpp_core import poisson
    >>> round(log_likelihood(poisson(1.0), Trace.from_gaps([0.5, 2.0])), 12)
    -2.5
    """
    d0, d1, unit = _in_own_time(process, trace)
    if len(d0) == 1 and not trace.has_times:
        return float(poisson_logs(marked_counts(trace), d1[0]).sum())
    if -d0.diagonal().min() > _MAX_STEPS:
        raise ConvergenceError(
            f"The fastest state's rates are over {_MAX_STEPS:g} times the trace's, so rounding "
            "would spoil the likelihood. Check that the model and the trace share a time unit."
        )
    value = _forward_pass(process, trace, d0, d1, unit, pattern=False)
    if value == -math.inf and _forward_pass(process, trace, d0, d1, unit, pattern=True) > -math.inf:
        raise _too_unlikely()
    return value


def _forward_pass(
    process: MAP, trace: Trace, d0: FloatArray, d1: FloatArray, unit: float, *, pattern: bool
) -> float:
    """The forward pass, a block at a time. With `pattern`, only which rates are 0 counts."""
    from mmpp_core.fitting.loops import forward

    n, value = len(d0), 0.0
    start = after_arrival(process) if trace.has_times else process.stationary
    if pattern:
        d1, d0 = (d1 > 0) / n, (d0 > 0) / n - 2 * np.eye(n)
    if trace.has_times:
        observations = np.sign(trace.gaps) if pattern else trace.gaps / unit
    else:
        values, observations = np.unique(marked_counts(trace), return_inverse=True)
        program = _program(d0)
        places = count_matrices(program, values, n, margin=10.0)
        table = program.run(d0, d1, _CUTOFF)
    block = max(2**19 // n, 4096)
    for first in range(0, len(observations), block):
        part = observations[first : first + block]
        if trace.has_times:
            table, symbols = _gap_symbols(d0, d1, part)
            value += len(part) * (rate_exponent(d0) * math.log(2) - math.log(unit))
        else:
            symbols = places[part.astype(np.intp)]
        rows = np.empty((len(symbols) + 1, n))
        rows[0] = start
        value += forward(table.matrices, table.scales, symbols, rows)
        if value == -math.inf:
            break
        start = rows[-1]
    return value


def _gap_symbols(d0: FloatArray, d1: FloatArray, gaps: FloatArray) -> tuple[MatrixTable, IntArray]:
    """Each gap as a few intervals without arrivals, which sum to it exactly, and an arrival."""
    parts = pieces(gaps, 8 if len(d0) <= 12 else 4 if len(d0) <= 60 else 1)
    values, program = np.unique(parts), _program(d0)
    places = gap_matrices(program, values, IDENTITY)[np.searchsorted(values, parts)]
    symbols = np.column_stack([places, np.full(len(gaps), ARRIVAL)]).ravel()
    return program.run(d0, d1, _CUTOFF), symbols[symbols != IDENTITY]


def likely_states(process: MAP, trace: Trace) -> tuple[FloatArray, IntArray]:
    """The time at which each gap or bin starts, and its most likely state given the whole trace.

    For a gap it is the state halfway through. A bin is taken to have one state throughout. A
    coarse trace is read as counts.

    Parameters
    ----------
    process
        Any MAP, in the time unit of the trace.
    trace
        Event times or binned counts.

    Returns
    -------
    The times and the states, as two arrays with an entry for each gap or bin.

    Examples
    --------
    >>> from mmpp_core import MMPP
    >>> source = MMPP([[-0.1, 0.1], [0.1, -0.1]], [1, 20])
    >>> likely_states(source, Trace.from_counts([0, 2, 19, 23], 1.0))
    (array([0., 1., 2., 3.]), array([0, 0, 1, 1]))
    """
    require_trace(trace)
    origin = float(trace.times[0]) if trace.has_times else 0.0
    if trace.coarse:
        trace = trace.binned()
    d0, d1, unit = _in_own_time(process, trace)
    n = len(d0)
    if trace.has_times:
        check_work(n, 2 * len(trace.gaps) / n, 0)
        halves = rounded(trace.gaps / (2 * unit), 10 if n <= 30 else 5)
        values, program = np.unique(halves), _program(d0)
        first = gap_matrices(program, values, IDENTITY)
        pairs = np.column_stack([first, program.products(first, ARRIVAL)])
        table = program.run(d0, d1, _CUTOFF)
        symbols = pairs[np.searchsorted(values, halves)].ravel()
        passes = forward_backward(table.matrices, table.scales, symbols, after_arrival(process))
        times, rows = trace.times[:-1], slice(1, None, 2)
    else:
        bins = HeldStateCounts(marked_counts(trace), unit)
        check_work(n, len(bins.values) + len(bins.symbols) / n, 0)
        passes = bins.posterior(d0, d1, process.stationary)
        times, rows = origin + unit * np.arange(len(trace.counts), dtype=float), slice(-1)
    if passes is None:
        raise _too_unlikely()
    return times, passes.rows[rows].argmax(axis=1)


def _in_own_time(process: MAP, trace: Trace) -> tuple[FloatArray, FloatArray, float]:
    """D0 and D1 in a unit near the mean gap, or in bins, and that unit."""
    require_arrivals(process)
    require_trace(trace)
    check_work(process.n_states, 0, 150)
    unit = 2.0 ** -math.frexp(trace.mean_rate)[1] if trace.has_times else trace.width
    return process.d0 * unit, process.d1 * unit, unit


def _program(d0: FloatArray) -> MatrixProgram:
    """With more terms than a fit takes, so that entries many moves away are right too."""
    return MatrixProgram(rate_exponent(d0), terms=SERIES_TERMS + min(len(d0), 30))


def _too_unlikely() -> ConvergenceError:
    return ConvergenceError(
        "Part of the trace is too unlikely under this process to compute with. Check that they "
        "share a time unit, or fit a model to the trace."
    )
