"""Estimates from periodic counts, whose variances lie at the edge of their range."""

import numpy as np
import pytest

import mmpp_core as mc
from mmpp_core.descriptors.estimated import reach

ESTIMATES = [
    lambda trace: mc.dispersion(trace, np.arange(1, 200)),
    lambda trace: mc.peakedness(trace, np.geomspace(0.01, 0.5, 9)),
    lambda trace: mc.count_spectrum(trace, np.geomspace(0.006, 0.5, 30)),
]


@pytest.mark.parametrize("estimate", ESTIMATES)
@pytest.mark.parametrize("period", [2, 3, 24, 250])
@pytest.mark.parametrize("missing", [0.0, 0.3])
def test_chance_does_not_withhold_a_periodic_trace(estimate, period, missing):
    counts = np.rint(9 + 9 * np.cos(2 * np.pi * np.arange(2000) / period))
    counts[np.random.default_rng(0).random(2000) < missing] = np.nan
    assert estimate(mc.Trace.from_counts(counts, 1.0)).min() >= 0


@pytest.mark.parametrize("estimate", ESTIMATES)
def test_covariances_that_no_process_has_are_refused(estimate, monkeypatch):
    trace = mc.Trace.from_counts(np.random.default_rng(0).poisson(5.0, 100_000), 1.0)
    impossible = np.concatenate([[1.0, -2.0], np.zeros(50_000)])
    monkeypatch.setattr(reach, "bin_covariances", lambda _: impossible)
    with pytest.raises(mc.ConvergenceError, match="outside its range"):
        estimate(trace)
