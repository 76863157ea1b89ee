import math
import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mmpp_core as mc
from mmpp_core.queues.simulated import SimulatedQueue
from mmpp_core.simulation.queue import QueueRun
from tests.oracles.simulation import naive_queue
from tests.reference import EXAMPLES
from tests.strategies import quick

MD1 = mc.poisson(0.8), mc.Deterministic(1.0)


def near(estimate, exact):
    """Within twice the interval, which is itself tight."""
    width = estimate.high - estimate.low
    return abs(estimate.value - exact) <= width < 0.2 * exact


@quick
@given(
    seed=st.integers(0, 999),
    servers=st.integers(1, 6),
    room=st.none() | st.integers(0, 9),
    load=st.sampled_from([0.5, 0.99, 2.0]),
    controls=st.dictionaries(st.integers(1, 9), st.integers(1, 30), max_size=2),
    unit=st.sampled_from([2.0**-30, 1.0, 2.0**30]),
)
def test_a_replay_equals_the_naive_queue(seed, servers, room, load, controls, unit):
    rng = np.random.default_rng(seed)
    times = np.cumsum(rng.integers(0, 9, 200)) * unit
    services = rng.integers(0, int(8 * load * servers) + 1, 200) * unit
    capacity = None if room is None else servers + room
    fixed = {level: time * unit for level, time in controls.items()}
    waits, found, left, held = naive_queue(times, services, servers, capacity, fixed)
    run = mc.simulate_queue(
        mc.Trace.from_times(times, service_times=services).altered(coarse=False),  # true ties
        None,
        servers=servers,
        capacity=capacity,
        overload={level: mc.Deterministic(time) for level, time in fixed.items()},
    )
    lengths, spans = np.array(held).T
    assert run.mean_wait.value / unit == pytest.approx(np.mean(waits) / unit)
    assert run.wait.sf(0).value == pytest.approx(np.mean(np.array(waits) > 0))
    quantile = np.quantile(waits, 0.9001, method="inverted_cdf")
    assert run.wait.ppf(0.9001).value / unit == pytest.approx(quantile / unit, rel=0.016)
    assert run.loss_probability.value == pytest.approx(1 - len(waits) / 200)
    assert run.length_at_arrivals.mean().value == pytest.approx(np.mean(found))
    assert run.length_at_departures.mean().value == pytest.approx(np.mean(left))
    assert run.length.mean().value == pytest.approx(np.average(lengths, weights=spans))
    assert run.length.pmf(2).value == pytest.approx(np.average(lengths == 2, weights=spans))


def test_md1():
    run = mc.simulate_queue(*MD1)
    assert near(run.mean_wait, 2.0)
    assert near(run.wait.sf(1.0), 1 - 0.2 * math.exp(0.8))
    assert near(run.sojourn.sf(1.0), 0.8)
    assert near(run.length.pmf(1), 0.2 * math.expm1(0.8))
    assert (run.warnings, run.loss_probability.high, run.load) == ((), 0, 0.8)


def test_mmck_through_the_solvers_interface():
    run = QueueRun(mc.poisson(2.7), mc.Exponential(1), 3, 8, (), 0, 500_000, virtual=True)
    q = SimulatedQueue(run)
    n = np.arange(9)
    p = np.cumprod(np.r_[1, 2.7 / np.minimum(n[1:], 3)])
    p /= p.sum()
    admitted, stages = p[:8] / (1 - p[8]), np.maximum(n[:8] - 2, 0)
    wait = admitted @ stages / 3
    assert (q.simulated, q.method, q.warnings) == (True, "simulation of 500,000 customers", ())
    assert 0 < q.residual < 0.03
    assert near(q.simulation.loss_probability, p[8])
    assert q.length.pmf(n) == pytest.approx(p, rel=0.04)
    assert q.length_at_arrivals.pmf(n) == pytest.approx(p, rel=0.04)
    assert q.length_at_departures.pmf(n[:8]) == pytest.approx(admitted, rel=0.04)
    assert [q.wait.mean(), q.virtual_wait.mean()] == pytest.approx([wait, wait], rel=0.02)
    assert q.sojourn.mean() == pytest.approx(wait + 1, rel=0.02)
    assert q.wait.moment(2) == pytest.approx(admitted @ (stages * (stages + 1)) / 9, rel=0.03)
    assert q.wait.sf(q.wait.ppf(0.99)) == pytest.approx(0.01)
    assert q.decay_rate == 3


def test_the_virtual_wait_of_bursty_arrivals_keeps_brumelles_formula():
    source = mc.BirthDeathMMPP([0.1], [0.1], [0.1, 1.1])
    q = SimulatedQueue(QueueRun(source, mc.Deterministic(1), 1, None, (), 0, 300_000, virtual=True))
    assert q.virtual_wait.mean() == pytest.approx(0.6 * (q.wait.mean() + 0.5), rel=0.01)


def test_several_deterministic_servers_are_simulated():
    q = mc.solve_queue(mc.poisson(1.6), mc.Deterministic(1), servers=2)
    assert q.simulated
    # The positive root of 1.6 (exp(s / 2) - 1) = s.
    assert q.decay_rate == pytest.approx(0.8617, rel=0.1)


def test_intervals_cover_correlated_waits():
    """An interval for independent waits would cover about one time in five here."""
    covered = []
    for seed in range(100):
        run = mc.simulate_queue(mc.poisson(0.8), mc.Exponential(1), customers=30_000, seed=seed)
        wait, far = run.wait, 5 * math.log(16)
        covered.append(
            [
                4 in wait.mean(),
                0.05 in wait.sf(far),
                far in wait.ppf(0.95),
                0.2 in run.length.pmf(0),
            ]
        )
    assert (np.mean(covered, axis=0) >= 0.89).all()
    assert np.mean(covered) < 0.99


def test_voice_lines_give_the_reference_wait():
    voice = mc.example("voice-60")
    run = mc.simulate_queue(voice.source, voice.service, customers=2_000_000)
    assert near(run.mean_wait, EXAMPLES["voice-60"]["original"]["queue"]["wait_mean"])
    assert not run.warnings


def test_what_was_never_seen_is_not_called_impossible():
    run = mc.simulate_queue(*MD1, capacity=200, customers=20_000)
    assert run.loss_probability.value == 0 < run.loss_probability.high < 0.05
    assert run.wait.ppf(1 - 1e-9).high == math.inf


@pytest.mark.parametrize(
    ("source", "service", "words"),
    [
        (mc.example("two-regime").source, mc.example("two-regime").service, "slowest regime"),
        (mc.BirthDeathMMPP([1e-6], [1e-2], [0.2, 30]), mc.Deterministic(1), "visits"),
        (mc.poisson(0.995), mc.Exponential(1), "too short"),
        (mc.poisson(1.0), mc.Exponential(1), "without bound"),
    ],
)
def test_a_doubtful_run_says_so(source, service, words):
    (warning,) = mc.simulate_queue(source, service, customers=50_000).warnings
    assert words in warning


def test_a_long_queue_keeps_its_order():
    n = 300_000
    run = mc.simulate_queue(mc.Trace.from_gaps(np.ones(n - 1)), mc.Deterministic(3))
    assert run.mean_wait.value == pytest.approx(n - 1)
    assert run.wait.ppf(0.25).value == pytest.approx(n / 2, rel=1e-4)
    assert run.length_at_arrivals.ppf(0.5).value == pytest.approx(n / 3, rel=1e-4)


def test_poisson_counts_spread_back_into_poisson_arrivals():
    counts = np.random.default_rng(0).poisson(4.0, 200_000)
    trace = mc.Trace.from_counts(counts, 5.0, observed=np.arange(200_000) % 2)
    run = mc.simulate_queue(trace, MD1[1])
    assert near(run.mean_wait, 2.0)
    assert "100,000 of 200,000" in run.warnings[-1]


def test_progress_rises_to_one_and_can_cancel_a_run_too_long_to_store():
    seen = []
    mc.simulate_queue(*MD1, customers=1000, progress=seen.append)
    assert seen == sorted(seen)
    assert (seen[0], seen[-1]) == (0, 1)

    def cancel(fraction):
        if fraction > 0.001:
            raise InterruptedError

    tracemalloc.start()
    try:
        with pytest.raises(InterruptedError):
            mc.simulate_queue(*MD1, customers=10**9, progress=cancel)
        assert tracemalloc.get_traced_memory()[1] < 10e6
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        (([1, 2], MD1[1]), {}, "process or a trace"),
        ((mc.Trace.from_gaps([1]), None), {}, "service time"),
        (MD1, {"servers": 3, "capacity": 2}, "at least"),
        (MD1, {"customers": 10**11}, "limit"),
        (MD1, {"seed": -1}, "seed"),
        (MD1, {"overload": [3]}, "must map"),
    ],
)
def test_bad_input_is_refused(arguments, options, message):
    with pytest.raises(mc.InputError, match=message):
        mc.simulate_queue(*arguments, **options)


def test_a_coarse_clock_is_warned_of():
    times = np.floor(mc.simulate(mc.poisson(100.0), 2000).times)
    run = mc.simulate_queue(mc.Trace.from_times(times), mc.Deterministic(0.005))
    assert any("clock is coarse" in warning for warning in run.warnings)
