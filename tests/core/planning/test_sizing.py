import heapq
import math
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse
from scipy.sparse.linalg import spsolve
from scipy.stats import poisson

import mmpp_core as mc
from mmpp_core.models import Verdict, with_verdict
from mmpp_core.planning.sizing.questions import SpeedQuestion
from mmpp_core.planning.sizing.shares import ROUGH, ReplayedShares
from mmpp_core.progress import unheard
from mmpp_core.simulation import Replay
from tests.strategies import quick

AZURE = Path(__file__).parents[4] / "shared" / "data" / "azure-llm-code.csv"
BURSTY = mc.MMPP([[-0.1, 0.1], [0.5, -0.5]], [2, 30], unit="s")
ONE = mc.Exponential(1.0)
SENSES = ("sources", "bursts", "faster")


def heap_waits(times, services, servers):
    free, waits = [-math.inf] * servers, []
    for time, service in zip(times, services, strict=True):
        start = max(time, heapq.heappop(free))
        heapq.heappush(free, start + service)
        waits.append(start - time)
    return np.array(waits)


def bucket_rejects(times, rate, size):
    tokens, last, rejected = size, times[0], []
    for time in times:
        tokens, last = min(size, tokens + rate * (time - last)), time
        rejected.append(tokens < 1)
        tokens -= tokens >= 1
    return np.array(rejected)


def erlang_c_tail(offered, servers, wait):
    """With a mean service time of 1."""
    if servers <= offered:
        return 1.0
    blocked = poisson.pmf(servers, offered) / poisson.cdf(servers, offered)
    return blocked / (1 - offered / servers * (1 - blocked)) * math.exp((offered - servers) * wait)


def chain_tail(generator, rates, servers, wait, levels=1200):
    """P(wait > t) in MMPP/M/c with a mean service time of 1, from the whole truncated chain."""
    n, busy = len(rates), np.minimum(np.arange(1, levels), servers).astype(float)
    moves = (
        sparse.kron(sparse.eye(levels), generator)
        + sparse.kron(sparse.eye(levels, k=1), np.diag(rates))
        + sparse.kron(sparse.diags(busy, -1), np.eye(n))
    )
    balance = (moves - sparse.diags(np.ravel(moves.sum(axis=1)))).T.tocsc()
    shares = np.r_[1, spsolve(balance[1:, 1:], -balance[1:, [0]].toarray().ravel())]
    found = shares.reshape(levels, n) @ rates
    return found[servers:] @ poisson.cdf(np.arange(levels - servers), servers * wait) / found.sum()


def logged(process, requests, seed=0):
    times = mc.simulate(process, requests, seed=seed).times
    return mc.Trace.from_times(times, unit="s", service_times=ONE.sample(requests, seed=seed + 999))


@pytest.fixture(scope="module")
def log():
    return logged(BURSTY, 4000)


@pytest.fixture(scope="module")
def sized(log):
    return mc.least_servers(log, None, 0.01, wait=0.5)


@quick
@given(seed=st.integers(0, 999), servers=st.integers(1, 40), load=st.sampled_from([0.3, 0.99, 3]))
def test_a_replay_equals_the_naive_heap_and_bucket(seed, servers, load):
    rng = np.random.default_rng(seed)
    times = np.cumsum(rng.integers(0, 9, 200)) / 4
    services = rng.integers(0, int(8 * load * servers) + 1, (2, 200)) / 4
    replay = Replay(np.array([times]), services)
    expected = [heap_waits(times, row / 2, servers) for row in services]
    np.testing.assert_array_equal(replay.waits(servers=servers, speed=2), expected)
    size = servers // 4 + 1
    np.testing.assert_array_equal(replay.rejected(0.75, size)[0], bucket_rejects(times, 0.75, size))


def test_rounding_makes_no_wait_and_no_rejection():
    trace = mc.Trace.from_times(np.arange(1000) * 0.1, service_times=np.full(1000, 0.1))
    replay = Replay.of(trace, None)
    assert not replay.waits().any()
    assert not replay.rejected(10.0, 1).any()


def test_a_traces_answer_and_its_halves_are_the_least_that_the_naive_replay_allows(log, sized):
    def least(kept):
        waits = (heap_waits(log.times[kept], log.service_times[kept], c) for c in range(1, 99))
        shares = enumerate((np.mean(each > 0.5) for each in waits), 1)
        return next((c, share) for c, share in shares if share <= 0.01)

    first = log.times < log.duration / 2
    assert (sized.value, sized.achieved) == pytest.approx(least(slice(None)))
    assert sized.halves == (least(first)[0], least(~first)[0])
    assert sized.range[0] <= sized.value <= sized.range[1]
    assert isinstance(sized.value, int)
    assert erlang_c_tail(log.mean_rate, sized.poisson + 1, 0.5) < 0.01
    assert erlang_c_tail(log.mean_rate, sized.poisson - 2, 0.5) > 0.01


def test_a_traces_speed_and_bucket_are_just_enough(log):
    speed = mc.least_speed(log, None, 0.01, wait=0.5, servers=3).value
    late = [heap_waits(log.times, log.service_times / s, 3) > 0.5 for s in (speed, speed * 0.99999)]
    assert late[0].mean() <= 0.01 < late[1].mean()
    bucket = mc.least_bucket(log, 12.0, 0.01)
    lost = [
        bucket_rejects(log.times, 12.0, size).mean() for size in (bucket.value, bucket.value - 1)
    ]
    assert lost[0] == pytest.approx(bucket.achieved)
    assert lost[0] <= 0.01 < lost[1]
    assert list(bucket.waits()) == ["time", "missed"]


@pytest.mark.parametrize(
    ("offered", "share", "wait"), [(0.05, 0.1, 0), (7.99, 0.9, 3), (20, 1e-9, 1), (900, 0.01, 0)]
)
def test_poisson_arrivals_follow_erlang_c(offered, share, wait):
    found = mc.least_servers(mc.poisson(offered), ONE, share, wait=wait)
    assert found.achieved == pytest.approx(erlang_c_tail(offered, found.value, wait), rel=1e-6)
    assert found.achieved <= share < erlang_c_tail(offered, found.value - 1, wait)
    assert (found.exact, found.poisson, found.range, found.halves) == (
        True,
        found.value,
        None,
        None,
    )


def test_a_models_speed_follows_the_closed_form():
    speed = mc.least_speed(mc.poisson(3.0), ONE, 0.01, wait=2).value
    assert 3 / speed * math.exp(-2 * (speed - 3)) == pytest.approx(0.01, rel=1e-4)


def test_a_models_bucket_rejects_what_a_long_run_does():
    found = mc.least_bucket(BURSTY, 20.0, 0.05)
    times = mc.simulate(BURSTY, 400_000).times.tolist()
    assert bucket_rejects(times, 20.0, found.value).mean() == pytest.approx(found.achieved, rel=0.1)


def test_a_simulated_model_says_so_and_its_range_holds_the_exact_answer():
    nearly = mc.least_servers(BURSTY, mc.Gamma(1.0001, 1.0), 0.01)
    assert not nearly.exact
    assert "simulation" in nearly.method
    assert nearly.range[0] <= mc.least_servers(BURSTY, ONE, 0.01).value <= nearly.range[1]
    slow = mc.MMPP([[-1e-6, 1e-6], [1e-5, -1e-5]], [2, 9])
    assert "slowest swings" in mc.least_servers(slow, mc.Deterministic(1), 0.01).warnings[0]


def test_the_range_covers_the_models_own_answer():
    exact, question = mc.least_speed(BURSTY, ONE, 0.01).value, SpeedQuestion(0.01, None, 1, 1, 1)
    ranges = []
    for seed in range(60):
        shares = ReplayedShares(question, Replay.of(logged(BURSTY, 20_000, seed), None), 6.7)
        ranges.append(shares.range(shares.least(exact, ROUGH, unheard), unheard))
    low, high = np.array(ranges).T / exact
    assert np.mean((low <= 1) & (high >= 1)) >= 0.9
    assert np.median(high - low) < 0.3


def test_growth_of_a_model_matches_the_whole_chain():
    q, rates, eye = BURSTY.generator, BURSTY.rates, np.eye(2)
    both = np.kron(q, eye) + np.kron(eye, q), np.add.outer(rates, rates).ravel()
    needs = mc.least_servers(BURSTY, ONE, 0.01).growth()["servers"]
    for need, model in zip(needs, [both, (q, 2 * rates), (2 * q, 2 * rates)], strict=True):
        assert chain_tail(*model, need, 1) <= 0.01 < chain_tail(*model, need - 1, 1)


@pytest.mark.parametrize(("how", "factor"), [*((h, 3) for h in SENSES), ("bursts", 0.4)])
def test_growth_multiplies_the_mean_rate_of_every_kind_of_arrivals(log, how, factor):
    counts = mc.Trace.from_counts([*log.binned().counts, None], 1.5)
    for arrivals in BURSTY, mc.renewal(mc.Erlang(2, 1.0)), log, counts:
        grown = mc.grow(arrivals, factor, how=how)
        tolerance = 0.05 if isinstance(arrivals, mc.Trace) else 1e-9
        assert grown.mean_rate == pytest.approx(factor * arrivals.mean_rate, rel=tolerance)
    assert set(mc.grow(log, factor, how=how).service_times) <= set(log.service_times)


@pytest.mark.parametrize("how", SENSES)
def test_a_grown_trace_is_as_bursty_as_the_grown_model(how):
    grown = mc.grow(mc.simulate(BURSTY, 200_000), 2, how=how)
    expected = mc.dispersion(mc.grow(BURSTY, 2, how=how), [2, 10])
    assert mc.dispersion(grown, [2, 10]) == pytest.approx(expected, rel=0.1)


def test_more_sources_keep_a_daily_cycle():
    days = mc.Trace.from_counts(np.tile(np.arange(24), 3), 1.0, unit="h")
    np.testing.assert_array_equal(mc.grow(days, 2).counts, 2 * days.counts)


def test_the_tables_agree_with_the_answer(log, sized):
    waits = sized.waits()
    expected = heap_waits(log.times, log.service_times, sized.value)
    np.testing.assert_allclose(waits["wait"], expected, atol=1e-9)
    assert waits["missed"].mean() == pytest.approx(sized.achieved)
    assert sized.waits(size=2)["missed"].mean() > 0.9
    curve = sized.curve().set_index("servers")
    assert curve["share"].is_monotonic_decreasing
    assert curve.index[curve["share"] <= 0.01][0] == sized.value
    assert curve.index[curve["poisson"] <= 0.01][0] == sized.poisson
    growth = sized.growth(factor=1.5)
    assert growth["servers"][0] is None
    assert "whole number" in growth["note"][0]
    assert growth["servers"][1] > sized.value
    assert sized.sentence in sized._repr_html_()


def test_each_hour_of_the_day_has_its_own_need():
    import pandas as pd

    seconds = np.r_[np.arange(0, 3600, 10.0), np.arange(3600, 7200, 2.0)]
    stamps = pd.Timestamp("2025-01-06 23:00") + pd.to_timedelta(
        np.r_[seconds, seconds + 86400], "s"
    )
    found = mc.least_servers(
        mc.read_trace(pd.DataFrame({"time": stamps})), mc.Deterministic(15), 0.01
    )
    hours = found.by_hour()
    assert hours.to_numpy().tolist() == [[0, 3600, 8, True], [23, 720, 2, False]]
    assert hours.attrs["clock"]


def test_drawn_service_times_are_averaged_and_ties_are_spread_alike(log):
    coarse, service = mc.Trace.from_times(np.floor(log.times)), mc.Exponential(0.02)
    runs = [mc.simulate_queue(coarse, service, seed=seed) for seed in range(3)]
    waits = Replay.of(coarse, service).waits()
    assert [run.mean_wait.value for run in runs] == pytest.approx([waits.mean()] * 3, rel=0.04)
    assert waits.mean(axis=1).std() > 0.03 * waits.mean()
    assert waits.mean() < heap_waits(coarse.times, np.full(4000, 0.02), 1).mean() / 5
    assert runs[0].warnings[-1] == mc.least_bucket(coarse, 20, 0.01).warnings[-1]
    several = mc.simulate_queue(coarse, mc.Exponential(0.1), servers=3)
    expected = Replay.of(coarse, mc.Exponential(0.1)).waits(servers=3).mean()
    assert several.mean_wait.value == pytest.approx(expected, rel=0.04)
    assert several.length.mean().value == pytest.approx(log.mean_rate * (expected + 0.1), rel=0.04)


@pytest.mark.skipif(not AZURE.exists(), reason="The real traces are absent.")
def test_a_real_log():
    trace = mc.read_trace(AZURE, service_column={"ContextTokens": 2e-4, "GeneratedTokens": 0.03})
    found = mc.least_servers(trace, None, 0.01, wait=1.0)
    assert (found.value, found.halves) == (48, (50, 24))
    assert ["rests on" in found.warnings[0], "not steady" in found.warnings[1]] == [True, True]
    assert mc.least_bucket(trace, 10.0, 0.01).value == 231


SHORT = mc.Trace.from_gaps(np.ones(199))
BATCHES = mc.Trace.from_times(np.repeat(np.cumsum(ONE.sample(100)), 3))


def test_doubtful_answers_say_so():
    assert "short for a share" in mc.least_servers(SHORT, mc.Deterministic(0.5), 0.01).warnings[0]
    lasting = mc.least_servers(SHORT, mc.Deterministic(2.5), 0.1, wait=1000).warnings
    assert "needs more than 2 servers" in lasting[0]
    starved = mc.least_bucket(SHORT, 0.5, 0.1)
    assert starved.poisson is None
    assert "Refill faster than 0.9" in starved.warnings[0]


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda: mc.least_servers(SHORT, ONE, 0.001), "too few.*trace of 10,000"),
        (lambda: mc.least_servers(SHORT, None, 0.1), "no service times.*service_column"),
        (lambda: mc.least_servers(BURSTY, None, 0.1), "Pass a distribution"),
        (lambda: mc.least_servers(BURSTY, ONE, 0), "nothing can promise"),
        (lambda: mc.least_servers(BURSTY, ONE, 5), "use 0.01"),
        (lambda: mc.least_servers(BURSTY, ONE, 0.1, wait=-1), "0 or more"),
        (lambda: mc.least_servers(BURSTY, mc.Exponential(1e12), 0.1), "No number of servers"),
        (lambda: mc.least_servers(BURSTY, mc.Deterministic(1), 1e-9), "exponential service"),
        (lambda: mc.least_servers([1, 2], ONE, 0.1), "Expected"),
        (lambda: mc.least_speed(BATCHES, ONE, 0.1, wait=0), "No speed.*add servers"),
        (lambda: mc.least_speed(SHORT, ONE, 0.1, servers=500), "Any speed"),
        (lambda: mc.least_bucket(BURSTY, 5, 0.01), "No bucket.*Refill faster than 6.6"),
        (lambda: mc.least_bucket(BURSTY, 0, 0.01), "refill rate"),
        (lambda: mc.least_servers(BURSTY, ONE, 0.1).waits(), "needs a trace"),
        (lambda: mc.grow(BURSTY, 2, how="twice"), "'sources' or"),
        (lambda: mc.grow(SHORT, 1e9), "limit"),
    ],
)
def test_a_refusal_gives_the_remedy(ask, message):
    with pytest.raises(mc.InputError, match=message):
        ask()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1% over 0,500 s", "not understood"),
        ("1 in 10.000 over 1 s", "not understood"),
        ("at least 1% over 1 s", "not understood"),
        ("at most 99% within 1 s", "not understood"),
        ("p99 > 1 s", "not understood"),
        ("99% served within 1 s", "only the wait"),
        ("p99 latency < 1 s", "only the wait"),
    ],
)
def test_a_target_that_may_mean_something_else_is_refused(text, message):
    with pytest.raises(mc.InputError, match=message):
        mc.read_target(text, unit="s")


@pytest.mark.parametrize("poor", [False, True])
def test_sizing_a_fit_warns_even_after_growth(poor):
    fit = with_verdict(BURSTY, Verdict("It can be trusted.", poor))
    answers = [mc.least_speed(fit, ONE, 0.01), mc.least_bucket(fit, 40, 0.01)]
    models = fit, *(mc.grow(fit, 2, how=how) for how in SENSES)
    answers += [mc.least_servers(model, ONE, 0.01) for model in models]
    for found in answers:
        (warning,) = found.warnings
        assert "covers one server" in warning
        assert "size from the trace" in warning
        assert ("poor" in warning) == poor
    assert not mc.least_servers(mc.grow(BURSTY, 2), ONE, 0.01).warnings


def test_a_likely_slip_in_the_question_is_warned_of():
    (reversed_,) = mc.least_servers(BURSTY, ONE, 0.99).warnings
    assert "ask for 1 in 100." in reversed_
    in_ms = mc.poisson(0.02, unit="ms")
    assert "time is in ms" in mc.least_servers(in_ms, ONE, 0.01, wait=1000).warnings[0]
    assert "refill is per ms" in mc.least_bucket(in_ms, 25, 0.01).warnings[0]
    assert not mc.least_servers(mc.poisson(0.02, unit="s"), ONE, 0.01, wait=1000).warnings


def test_a_speed_is_said_with_its_servers():
    assert mc.least_speed(BURSTY, ONE, 0.01, servers=3).sentence.endswith("1 s, with 3 servers.")


@pytest.mark.parametrize(("days", "hours", "noted"), [(1, 24, True), (2, 24, False), (1, 1, False)])
def test_copies_whose_daily_peaks_do_not_meet_are_noted(days, hours, noted):
    trace = mc.Trace.from_times(np.arange(0, days * hours * 60.0), unit="min")
    note = mc.least_servers(trace, mc.Deterministic(1), 0.2).growth()["note"][0]
    assert ("12 h apart" in note) == noted
    assert any("errs low" in text for text in mc.grow(trace, 2).notes) == noted


def test_progress_rises_to_one(log):
    for arrivals in log, BURSTY:
        seen = []
        mc.least_servers(arrivals, mc.Deterministic(1), 0.01, progress=seen.append)
        assert seen == sorted(seen)
        assert (seen[0], seen[-1]) == (0, 1)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1 in 100 waits over 1 s", (0.01, 1)),
        ("At most one in 1,000 requests waits longer than 2 minutes.", (0.001, 120)),
        ("1% over 200 ms", (0.01, 0.2)),
        ("0.5%>200ms", (0.005, 0.2)),
        ("99.9% within 2 s", (0.001, 2)),
        ("p95 < 1.5", (0.05, 1.5)),
        ("fewer than 1% wait over 1,500 ms", (0.01, 1.5)),
        ("at least 99% wait no more than 1 s", (0.01, 1)),
        ("5% wait at all", (0.05, 0)),
        ("1% rejected", (0.01, None)),
        ("1e-3", (0.001, None)),
    ],
)
def test_a_target_in_words(text, expected):
    assert mc.read_target(text, unit="s") == expected


@pytest.mark.parametrize(
    "text", ["", "soon", "1 in 0", "200% over 1 s", "1% over 1 week", "1% over -1 s", "0,5% over 1"]
)
def test_a_target_that_makes_no_sense_is_refused(text):
    with pytest.raises(mc.InputError, match="target"):
        mc.read_target(text, unit="s")


def test_more_on_off_sources_stay_a_birth_death_model():
    voice = mc.example("voice-134").source
    grown, times = mc.grow(voice, 3), [10.0, 1e3, 1e5]
    assert (grown.n_states, grown.unit) == (403, "ms")
    assert grown.mean_rate == pytest.approx(3 * voice.mean_rate, rel=1e-10)
    assert mc.dispersion(grown, times) == pytest.approx(mc.dispersion(voice, times), rel=1e-8)
