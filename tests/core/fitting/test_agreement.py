import numpy as np
import pytest

import mmpp_core as mc
from mmpp_core.fitting.cautions import dispersion_error

BURSTY = mc.MMPP([[-0.2, 0.2], [0.5, -0.5]], [1.0, 12.0], unit="s")


def test_poisson_misses_by_what_the_counts_variance_says():
    counts = np.random.default_rng(0).negative_binomial(2, 0.2, 60)
    error = dispersion_error(mc.poisson(counts.mean()), mc.Trace.from_counts(counts, 1.0))
    assert error.window == 1  # no longer window fits into the trace 50 times
    assert error.worst == pytest.approx(1 - counts.mean() / counts.var(ddof=1), rel=1e-9)


@pytest.mark.parametrize("seed", range(5))
def test_a_traces_own_source_gets_no_caution(seed):
    error = dispersion_error(BURSTY, mc.simulate(BURSTY, 5000, seed=seed))
    assert error.worst < 3 * np.sqrt(4 / 3 / 50)  # standard errors, at the longest window
    assert not error.caution


def test_a_caution_gives_the_direction_and_the_remedy_that_is_left():
    smooth = mc.poisson(BURSTY.mean_rate, unit="s")
    trace = mc.simulate(BURSTY, 5000)
    caution = dispersion_error(smooth, trace).caution
    for words in ("less bursty", " s, its dispersion is 1 against", "too short", "by the disp"):
        assert words in caution
    assert dispersion_error(smooth, trace, "dispersion").caution.endswith(". Use more states.")
    assert "too long" in dispersion_error(BURSTY, mc.simulate(smooth, 5000)).caution


def test_a_regular_trace_is_left_to_the_warning_that_no_mmpp_fits_it():
    error = dispersion_error(mc.poisson(1.0), mc.Trace.from_gaps(mc.Erlang(4, 1.0).sample(3000)))
    assert error.worst > 2
    assert not error.caution


@pytest.mark.parametrize("counts", [[1, 5] * 5, [1, 5] * 20, [3] * 200], ids=["10", "40", "flat"])
def test_a_short_or_constant_trace_has_no_error(counts):
    assert dispersion_error(mc.poisson(3.0), mc.Trace.from_counts(counts, 1.0)) is None
