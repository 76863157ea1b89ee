import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import expm

import mmpp_core as mc
from mmpp_core.errors import InputError
from mmpp_core.fitting.dispersion_fit import ReversibleChains, fit_dispersion

TWO_SCALES = mc.BirthDeathMMPP([0.005, 0.2], [0.005, 0.6], [0.3, 1, 6], unit="s")


@pytest.fixture(scope="module")
def trace():
    return mc.simulate(TWO_SCALES, 100_000, seed=2)


def test_the_batched_curves_match_the_exact_ones():
    chains, times = ReversibleChains(4, 3), np.array([0.01, 1, 50])
    parameters, tilts = np.random.default_rng(0).normal(0, 2, (1, 14)), np.array([0.5, 0.3, 0.02])
    p = chains.process(parameters[0], 1.0, "")
    assert_allclose(chains.dispersion(parameters, times)[0], mc.dispersion(p, times), rtol=1e-8)
    direct = [
        np.log((p.stationary @ expm((p.d0 + np.exp(theta) * p.d1) * t)).sum()) - theta * t
        for t, theta in zip(times, tilts, strict=True)
    ]
    assert_allclose(chains.log_moments(parameters, times, tilts)[0], direct, rtol=1e-8)


@pytest.mark.parametrize("structure", ["general", "birth-death"])
def test_a_fit_recovers_the_dispersion_and_the_wait(trace, structure):
    done = []
    process, converged = fit_dispersion(trace, 3, structure=structure, progress=done.append)
    assert converged
    assert (done, done[-1], process.unit) == (sorted(done), 1, "s")
    assert isinstance(process, mc.BirthDeathMMPP) == (structure == "birth-death")
    assert process.mean_rate == pytest.approx(trace.mean_rate, rel=1e-10)
    times, service = [0.1, 1, 10, 100, 1000], mc.Deterministic(0.7 / TWO_SCALES.mean_rate)
    assert_allclose(mc.dispersion(process, times), mc.dispersion(TWO_SCALES, times), rtol=0.15)
    waits = [mc.solve_queue(p, service).wait.mean() for p in (process, TWO_SCALES)]
    assert waits[0] == pytest.approx(waits[1], rel=0.25)


@pytest.mark.parametrize("rates", [[3, 23], [11, 1]])
@pytest.mark.parametrize("scale", [1e-9, 1e9])
def test_rare_floods_are_told_from_rare_lulls_in_counts_in_any_unit(rates, scale):
    counts = mc.simulate(mc.BirthDeathMMPP([0.05], [0.45], rates), 100_000).binned(width=1.0).counts
    process, _ = fit_dispersion(mc.Trace.from_counts(counts, scale), 2)
    rare = process.stationary.argmin()
    assert process.stationary[rare] == pytest.approx(0.1, rel=0.4)
    assert (rare == process.rates.argmax()) == (rates[1] > rates[0])


def test_one_state_is_poisson_and_a_short_trace_is_refused():
    tiny = mc.Trace.from_gaps([1, 3])
    assert fit_dispersion(tiny, 1)[0].rates == pytest.approx([0.5])
    with pytest.raises(InputError, match="at least 30"):
        fit_dispersion(tiny, 2)
