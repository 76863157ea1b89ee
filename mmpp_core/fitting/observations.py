"""The E-step of EM for a MAP, by the forward-backward algorithm.

Each distinct gap or count is a symbol s with a matrix M(s), and the likelihood is
start M(s1) M(s2) ... e, where e is a column of ones. The two passes give its derivative by each
M(s), in O(n^2) a symbol for n states. Reverse-mode differentiation carries that back to D0 and D1,
and a rate times the derivative by it is the expected number of its transitions.

Time is in the observations' own `unit`: the mean gap, or the width of a bin.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, replace

import numpy as np

from mmpp_core.checks import FloatArray, IntArray
from mmpp_core.fitting.products import (
    ARRIVAL,
    SILENT,
    MatrixProgram,
    MatrixTable,
    any_count,
    count_matrices,
    gap_matrices,
    poisson_logs,
    rate_exponent,
    rounded,
)
from mmpp_core.models import Trace

_CUTOFF = 40.0


@dataclass(frozen=True)
class Expectations:
    """What the hidden chain is expected to have done, given the trace."""

    log_likelihood: float
    moves: FloatArray
    """Transitions from i to j without an arrival."""
    arrivals: FloatArray
    """Transitions from i to j with one."""
    time: FloatArray
    """In each state."""
    exposure: FloatArray
    """The time in each state during which `arrivals` were counted."""
    start_slope: FloatArray
    """The derivative of the log-likelihood by the starting distribution."""


@dataclass(frozen=True)
class ForwardBackward:
    """A log-likelihood, its derivatives, and the state's distribution before each symbol."""

    log_likelihood: float
    slopes: FloatArray
    start_slope: FloatArray
    rows: FloatArray


def forward_backward(
    matrices: FloatArray, scales: FloatArray, symbols: IntArray, start: FloatArray
) -> ForwardBackward | None:
    """The forward and backward passes. None if the likelihood is 0 in floating point."""
    from mmpp_core.fitting.loops import backward, forward

    rows = np.empty((len(symbols) + 1, len(start)))
    rows[0] = start
    value = forward(matrices, scales, symbols, rows)
    if not math.isfinite(value):
        return None
    slopes, ends = np.zeros_like(matrices), np.ones((2, len(start)))
    backward(matrices, symbols, rows, slopes, ends)
    return ForwardBackward(value, slopes, ends[0], rows) if np.isfinite(ends).all() else None


class Observations(ABC):
    """The distinct `values` of a trace, and its `symbols`, which index them."""

    def __init__(self, observations: FloatArray | IntArray, unit: float) -> None:
        self.values = np.unique(observations)
        self.symbols: IntArray = np.searchsorted(self.values, observations)
        self.unit = unit
        self._programs: dict[int, tuple[MatrixProgram, IntArray]] = {}

    @abstractmethod
    def _add(self, program: MatrixProgram, states: int) -> IntArray:
        """Add a matrix for each value to the program."""

    def _evaluate(self, d0: FloatArray, d1: FloatArray) -> tuple[MatrixTable, IntArray]:
        exponent = rate_exponent(d0)
        if exponent not in self._programs:
            if len(self._programs) > 5:
                del self._programs[next(iter(self._programs))]
            program = MatrixProgram(exponent)
            self._programs[exponent] = program, self._add(program, len(d0))
        program, places = self._programs[exponent]
        return program.run(d0, d1, _CUTOFF), places

    def expect(self, d0: FloatArray, d1: FloatArray, start: FloatArray) -> Expectations | None:
        """The E-step, for any MAP. None if the trace is impossible, or too unlikely to compute."""
        table, places = self._evaluate(d0, d1)
        passes = forward_backward(table.matrices[places], table.scales[places], self.symbols, start)
        return _expectations(table, places, passes.slopes, passes) if passes else None


class Gaps(Observations):
    """Gaps, rounded to `bits` binary digits so that many share a matrix."""

    def __init__(self, gaps: FloatArray, unit: float, *, bits: int) -> None:
        short = rounded(gaps / unit, bits)
        # A clock's ticks may all round one way, so the unit is set to keep the total time.
        super().__init__(short, float(gaps.sum() / short.sum()) if short.any() else unit)

    def _add(self, program: MatrixProgram, states: int) -> IntArray:
        q = program.constants(np.array([program.exponent * math.log(2)]))
        d1 = int(program.products(q, ARRIVAL)[0])
        return gap_matrices(program, np.asarray(self.values, np.float64), d1)


class Counts(Observations):
    """Counts, with the state free to change inside a bin."""

    def _add(self, program: MatrixProgram, states: int) -> IntArray:
        return count_matrices(program, np.asarray(self.values, np.intp), states, margin=6.0)


class HeldStateCounts(Observations):
    """Counts of an MMPP whose state is held through each bin. Their size costs nothing."""

    def _add(self, program: MatrixProgram, states: int) -> IntArray:
        return np.array([any_count(program)])

    def posterior(
        self, d0: FloatArray, d1: FloatArray, start: FloatArray
    ) -> ForwardBackward | None:
        """The forward and backward passes. Row k is the state in bin k."""
        return self._passes(d0, d1, start)[0]

    def _passes(
        self, d0: FloatArray, d1: FloatArray, start: FloatArray
    ) -> tuple[ForwardBackward | None, FloatArray, MatrixTable, IntArray]:
        table, places = self._evaluate(d0 + d1, np.zeros_like(d1))
        logs = poisson_logs(np.asarray(self.values, np.intp), d1.sum(axis=1))
        tops = logs.max(axis=1)
        chances = np.exp(logs - tops[:, None])[:, :, None]
        matrices, scales = chances * table.matrices[places], tops + table.scales[places]
        return forward_backward(matrices, scales, self.symbols, start), chances, table, places

    def expect(self, d0: FloatArray, d1: FloatArray, start: FloatArray) -> Expectations | None:
        """The E-step, for an MMPP."""
        passes, chances, table, places = self._passes(d0, d1, start)
        if passes is None:
            return None
        slopes = passes.slopes * chances
        bins = (slopes * table.matrices[places]).sum(axis=2)
        return replace(
            _expectations(table, places, slopes.sum(axis=0), passes),
            arrivals=np.diag(self.values.clip(0) @ bins),
            exposure=bins[self.values >= 0].sum(axis=0),
        )


def _expectations(
    table: MatrixTable, places: IntArray, by_value: FloatArray, passes: ForwardBackward
) -> Expectations:
    """A rate times the derivative by it is the number of its transitions."""
    from mmpp_core.fitting.loops import backpropagate

    slopes = np.zeros_like(table.matrices)
    slopes[places] = by_value
    backpropagate(table.matrices, table.scales, *table.terms, _CUTOFF, slopes)
    moves = slopes[SILENT] * table.matrices[SILENT]
    np.fill_diagonal(moves, 0.0)
    arrivals = slopes[ARRIVAL] * table.matrices[ARRIVAL]
    time = np.ldexp(slopes[SILENT].diagonal(), -table.exponent)
    return Expectations(passes.log_likelihood, moves, arrivals, time, time, passes.start_slope)


def marked_counts(trace: Trace) -> IntArray:
    """The counts, with -1 for a bin that was not observed."""
    return np.where(trace.observed, trace.counts, -1).astype(np.intp)
