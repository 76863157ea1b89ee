"""Three states fitted to gaps: an EM step against LINE's, and a whole fit against a dense search.

LINE's model has three exponential branches, whose step needs no matrix exponential, and whose
likelihood is another. Our step runs on gaps rounded to ten binary digits, which is its error.

A whole fit has ten starts and the dense search one. Its error is how far its log-likelihood falls
short.
"""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from benchmarks._isolation import Side
from benchmarks._jobs import Baseline, Job, excess, no_answer
from benchmarks.dense.likelihood import log_likelihood, most_likely
from mmpp_core import MMPP, Trace, fit_mmpp, simulate
from mmpp_core.checks import FloatArray
from mmpp_core.fitting.em import EStep, RateLikelihood
from mmpp_core.fitting.observations import Gaps

SOURCE = MMPP([[-0.3, 0.2, 0.1], [0.3, -0.5, 0.2], [0.5, 0.5, -1.0]], [1.0, 6.0, 30.0])


class _Sample(NamedTuple):
    """Gaps, as they are and as a fit prepares them once for all of its steps."""

    gaps: FloatArray
    rounded: Gaps


def _rates(process: MMPP) -> FloatArray:
    return np.asarray(process.generator.clip(0) + process.d1)


def _sample(gaps: int) -> _Sample:
    trace = simulate(SOURCE, gaps + 1)
    return _Sample(trace.gaps, Gaps(trace.gaps, 1 / trace.mean_rate, bits=10))


def _our_step(sample: _Sample) -> tuple[EStep, FloatArray]:
    rates = _rates(SOURCE) * sample.rounded.unit
    point = RateLikelihood(sample.rounded, rates > 0, 1e-13, np.full((3, 3), 1e8), lambda: None).at(
        rates
    )
    return point, point.events / point.time


def _step_depth(sample: _Sample, step: tuple[EStep, FloatArray]) -> float:
    return len(sample.gaps) * math.log(sample.rounded.unit) - step[0].value


def _line_step(sample: _Sample) -> object:
    from line_solver.lib.kpctoolbox.erchmm import erchmm_emfit

    return erchmm_emfit(sample.gaps, [1, 1, 1], 2, 0.0, False)  # It counts from 1: one step.


def _our_fit(sample: _Sample) -> FloatArray:
    return _rates(fit_mmpp(Trace.from_gaps(sample.gaps), 3).process)


def _dense_fit(sample: _Sample) -> FloatArray:
    return most_likely(sample.gaps, 3)


def _truth(sample: _Sample) -> FloatArray:
    return _rates(SOURCE)


def _depth(sample: _Sample, rates: FloatArray) -> float:
    """Minus the log-likelihood, so that smaller is better."""
    return -log_likelihood(rates, sample.gaps)


_DENSE = Side("Dense L-BFGS", _dense_fit, _depth)
_TRUTH = Side("the source's likelihood", _truth, _depth)
_job = partial(Job, sizes=(100_000, 1_000_000), of="gaps", warm_up=1000, given=_sample)

JOBS = [
    _job(
        "An EM step",
        Side("Hill.at", _our_step, _step_depth),
        [Baseline(Side("LINE `erchmm_emfit`", _line_step, no_answer), faster=50)],
        references=[_TRUTH],
        tolerance=1e-5,
    ),
    _job(
        "A whole fit",
        Side("fit_mmpp", _our_fit, _depth),
        [Baseline(_DENSE, faster=1)],
        references=[_DENSE, _TRUTH],
        error=excess,
        growth=12,
        memory_growth=10,
    ),
]
