import copy
import json
import pickle
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mmpp_core as mc
from mmpp_core.files import model_to_json
from mmpp_core.fitting.replayed import condensed
from mmpp_core.models import narrowest
from mmpp_core.reduction.small_model import (
    SmallPercentiles,
    chain_of,
    derivatives_of,
    parameters_of,
    process_of,
)
from tests.oracles.replay import replayed

DATA = Path(__file__).parents[4] / "shared" / "data"
SOURCE = mc.MMPP([[-0.2, 0.2], [0.5, -0.5]], [1.0, 12.0], unit="s")
LOADS = np.linspace(0.3, 0.85, 8)


@pytest.fixture(scope="module")
def trace():
    return mc.simulate(SOURCE, 20_000, seed=1)


@pytest.fixture(scope="module")
def poor(trace):
    return mc.fit_mmpp(trace, 1)


def real(name):
    if not (DATA / name).exists():
        pytest.skip("The measured traces are not here.")
    return mc.read_trace(DATA / name)


def worst_error(process, trace, percentile=None):
    """Of the solver's waits against the oracle's replay."""
    waits = [mc.solve_queue(process, mc.Exponential(x / trace.mean_rate)).wait for x in LOADS]
    found = [wait.mean() if percentile is None else wait.ppf(percentile) for wait in waits]
    return abs(found / replayed(trace, LOADS, percentile) - 1).max()


@pytest.mark.parametrize("percentile", [None, 0.99])
@pytest.mark.parametrize(
    "name",
    [
        "azure-llm-code.csv",
        "bellcore-1000.txt",
        "bellcore-100k.txt",
        "coal.csv",
        "elb-request-count.csv",
        "mooncake-conversation.jsonl",
    ],
)
def test_a_fit_by_the_queue_is_within_a_tenth_on_measured_traces(name, percentile):
    trace = real(name)
    fit = mc.fit_mmpp(trace, 6, method="queue", percentile=percentile)
    assert fit.process.mean_rate == pytest.approx(trace.mean_rate, rel=1e-9)
    assert worst_error(fit.process, trace, percentile) < 0.1
    assert "can be trusted at loads 0.3 to 0.85" in fit.verdict


def test_the_likelihood_fit_of_a_bursty_log_warns_that_its_waits_are_too_short():
    fit = mc.fit_mmpp(real("azure-llm-code.csv"), 3)
    assert "cannot be trusted: it is too short" in fit.warnings[0]
    assert "less bursty" in fit.warnings[1]


@pytest.mark.parametrize(("binned", "percentile"), [(False, None), (True, None), (False, 0.95)])
def test_times_and_counts_are_fitted_by_the_queue(trace, binned, percentile):
    trace = trace.binned(width=0.5) if binned else trace
    done = []
    fit = mc.fit_mmpp(trace, 4, method="queue", percentile=percentile, progress=done.append)
    assert (type(fit.process), fit.process.n_states, fit.process.unit) == (
        mc.BirthDeathMMPP,
        4,
        "s",
    )
    assert worst_error(fit.process, trace, percentile) < 0.1
    assert fit.log_likelihood == pytest.approx(mc.log_likelihood(fit.process, trace))
    assert done == sorted(done)
    assert done[-1] == 1


def test_without_a_size_the_fewest_states_that_match_are_taken(trace):
    assert mc.fit_mmpp(trace, None, method="queue", loads=(0.3, 0.6)).process.n_states == 2
    regular = mc.fit_mmpp(mc.Trace.from_gaps([0.9, 1.1] * 200), None, method="queue")
    assert regular.process.n_states == 1
    assert "too long" in regular.verdict
    assert regular.warnings[1].endswith("Fit a MAP, which can be as regular as this trace.")


def test_a_traces_own_service_times_are_used_unless_a_service_is_given(trace):
    fixed = mc.Trace.from_gaps(trace.gaps, service_times=np.full(trace.n_events, 7.0))
    own, given = (
        mc.check_fit(SOURCE, fixed),
        mc.check_fit(SOURCE, trace, service=mc.Deterministic(2)),
    )
    np.testing.assert_allclose([own.replay, own.model], [given.replay, given.model], rtol=1e-6)
    assert "the trace's service times" in own.verdict
    assert "deterministic service" in given.verdict


def test_the_check_gives_the_replay_and_the_textbook_wait(trace):
    check = mc.check_fit(mc.poisson(trace.mean_rate), trace, loads=LOADS)
    np.testing.assert_allclose(check.replay, replayed(trace, LOADS), rtol=0.05)
    np.testing.assert_allclose(check.model, LOADS**2 / (1 - LOADS) / trace.mean_rate, rtol=1e-9)
    assert (
        (check.low < check.model) & (check.model < check.high) & (check.high < check.replay)
    ).all()
    assert "cannot be trusted: it is too short" in check.verdict
    assert check.verdict in check._repr_html_().replace("&#x27;", "'")
    tail = mc.check_fit(mc.poisson(trace.mean_rate), trace, loads=0.5, percentile=0.99)
    assert tail.model == pytest.approx(np.log(50) / trace.mean_rate, rel=1e-4)


def test_the_true_models_misses_on_short_traces_are_put_down_to_chance():
    checks = [mc.check_fit(SOURCE, mc.simulate(SOURCE, 3000, seed=k)) for k in range(12)]
    missed = [check for check in checks if abs(check.errors).max() > 0.1]
    excused = [check for check in missed if "by chance" in check.verdict]
    assert len(excused) >= max(len(missed) - 2, 5)
    for check in excused:
        assert check.verdict.poor == (abs(np.log1p(check.errors)).max() >= np.log(2))


def test_a_model_that_overloads_the_server_is_far_too_long(trace):
    check = mc.check_fit(mc.poisson(1.3 * trace.mean_rate), trace)
    assert np.isinf(check.model).tolist() == [False] * 5 + [True]
    assert "too short" in check.verdict
    assert "far too long at load" in check.verdict


def test_a_percentile_at_which_nobody_waits_is_matched():
    trace = mc.simulate(mc.poisson(1.0), 5000)
    check = mc.fit_mmpp(trace, 2, method="queue", percentile=0.5, loads=(0.1, 0.4)).check
    assert (check.replay == 0).all()
    assert (check.errors == 0).all()


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"percentile": 99}, "For the 99th, give 0.99"),
        ({"percentile": 0.99999}, "needs at least 100,000 events"),
        ({"loads": (0.9, 0.3)}, "loads is"),
        ({"loads": (0.3, 1.0)}, "below 1"),
        ({"service": 0.5}, "service time"),
    ],
)
def test_bad_questions_are_refused(trace, options, words):
    with pytest.raises(mc.InputError, match=words):
        mc.check_fit(SOURCE, trace, **options)
    with pytest.raises(mc.InputError, match=words):
        mc.fit_mmpp(trace, 2, method="queue", **options)


def test_bad_sizes_and_units_are_refused(trace):
    for states, words in (("bic", "Give a number of states"), (13, "by the queue is 12")):
        with pytest.raises(mc.InputError, match=words):
            mc.fit_mmpp(trace, states, method="queue")
    with pytest.raises(mc.InputError, match="'ms' and the trace in 's'"):
        mc.check_fit(mc.poisson(1.0, unit="ms"), trace)


def test_a_trace_that_cannot_be_replayed_is_still_fitted():
    fit = mc.fit_mmpp(mc.Trace.from_counts([0, 1, 0], 1.0), 1)
    assert (fit.check, fit.verdict) == (None, None)
    assert "could not be compared" in fit.warnings[0]


def test_a_verdict_stays_with_its_model_and_not_with_what_is_made_of_it(poor, tmp_path):
    mc.write_model(poor.process, tmp_path / "m.json")
    stored = mc.read_model(tmp_path / "m.json"), pickle.loads(pickle.dumps(poor.process))  # noqa: S301
    for kept in (*stored, narrowest(poor.process), copy.deepcopy(poor.process)):
        assert (kept.verdict, kept.verdict.poor) == (poor.check.verdict, True)
    assert mc.superpose(poor.process, SOURCE).verdict is None
    mc.write_model(poor.process, tmp_path / "m.csv")
    assert mc.read_model(tmp_path / "m.csv").verdict is None
    assert "verdict" not in model_to_json(SOURCE)


@pytest.mark.parametrize("change", [{"version": 2}, {"text": 5}, {"poor": None}, {"text": ""}])
def test_a_verdict_that_cannot_be_read_leaves_the_model_and_a_doubt(poor, change):
    value = json.loads(model_to_json(poor.process))
    value["verdict"] |= change
    model = mc.parse_model(json.dumps(value))
    assert model.mean_rate == poor.process.mean_rate
    assert model.verdict.poor
    assert "damaged or from a later release" in model.verdict


def test_many_service_times_are_condensed_with_their_moments():
    shape = mc.Empirical(np.random.default_rng(0).lognormal(0, 1.5, 20_000)).with_mean(1.0)
    few = condensed(shape, 1.3, 30)
    assert len(few.times) < 40
    assert (few.mean, few.moment(2)) == pytest.approx((1, shape.moment(2)), rel=0.01)


@settings(max_examples=12, deadline=None, derandomize=True)
@given(st.integers(0, 1000), st.sampled_from([mc.Exponential(1.0), mc.Gamma(0.4, 1.0)]))
def test_the_tunings_percentiles_and_their_slopes_are_the_solvers(seed, service):
    birth, death, rates = 10 ** np.random.default_rng(seed).uniform([[-3], [-3], [-1]], 1, (3, 4))
    x, loads = parameters_of(mc.BirthDeathMMPP(birth[1:], death[1:], rates)), np.array([0.3, 0.97])

    def solved(x):
        queues = (mc.solve_queue(process_of(x, 1.0, ""), service.with_mean(h)) for h in loads)
        return np.array([queue.wait.ppf(0.99) for queue in queues])

    fast, way = SmallPercentiles(chain_of(x), service, loads, 0.01), np.cos(np.arange(len(x)))
    np.testing.assert_allclose(fast.percentiles, solved(x), rtol=1e-3)
    slopes = np.log(solved(x + 1e-3 * way) / solved(x - 1e-3 * way)) / 2e-3
    found = fast.percentile_jacobian(derivatives_of(x)) @ way / fast.percentiles
    np.testing.assert_allclose(found, slopes, rtol=0.02, atol=2e-3)


def test_a_verdict_on_counts_says_that_shorter_bursts_were_not_seen():
    times = mc.simulate(mc.poisson(5.0, unit="s"), 500)
    counted, timed = (
        mc.check_fit(mc.poisson(5.0, unit="s"), trace, loads=0.5).verdict
        for trace in (times.binned(width=20), times)
    )
    assert "bin of 20 s. Shorter bursts are not seen" in counted
    assert "not seen" not in timed
