import math

import numpy as np
import pytest

import mmpp_core as mc
from mmpp_core.queues.far_tails import changes, without_far_tails
from mmpp_core.queues.finite import FiniteQueue
from mmpp_core.queues.map_g_1 import spectral
from mmpp_core.queues.map_g_1.newton import NewtonLadder
from mmpp_core.queues.map_g_1.result import SingleQueue
from mmpp_core.queues.map_g_1.spectral import SpectralLadder
from mmpp_core.queues.map_g_1.streams import Streams
from mmpp_core.queues.map_m_c import solve_servers
from mmpp_core.queues.trimmed import solve_trimmed
from tests.oracles.single_queue import PreciseMapM1
from tests.reference import REFERENCE


def test_a_thousand_lines_keep_their_queue_with_far_fewer_states():
    lines = mc.on_off(1000, 581.8, 708.8, 1 / 20.53)
    short = without_far_tails(lines)
    wait = mc.solve_queue(short, mc.Deterministic(0.99 / lines.mean_rate)).wait
    expected = REFERENCE["voice_deterministic_at_load_0_99"]["1000"]
    assert short.n_states < 400
    assert (wait.mean(), wait.std()) == pytest.approx((expected["wait_mean"], expected["wait_std"]))


def test_a_rare_state_that_lasts_long_enough_to_build_a_backlog_stays():
    birth, death, rates = np.ones(300), np.full(300, 1.4), np.append(np.ones(300), 5)
    assert without_far_tails(mc.BirthDeathMMPP(birth, death, rates)).n_states < 301
    birth[-1] = death[-1] = 1e-60
    assert without_far_tails(mc.BirthDeathMMPP(birth, death, rates)).n_states == 301


LAWS = ("wait", "virtual_wait", "sojourn", "length", "length_at_arrivals")


def lines():
    return mc.on_off(249, 581.8, 708.8, 1 / 20.53)


def with_a_burst(rate, leaving):
    """The last state is as rare as 1e-44 times `1 / leaving`."""
    death = np.append(np.full(209, 1.62), leaving)
    return mc.BirthDeathMMPP(np.ones(210), death, np.append(np.ones(210), rate))


def both(process, load):
    service = mc.Exponential(load / process.mean_rate)
    return mc.solve_queue(process, service), SingleQueue(process, service)


def test_everyday_figures_never_solve_the_whole_chain(monkeypatch):
    sizes, solve = [], SpectralLadder._solve
    monkeypatch.setattr(
        SpectralLadder, "_solve", lambda self, p: (sizes.append(p.n_states), solve(self, p))
    )
    queue, whole = both(lines(), 0.95)

    def figures(q):
        laws = [getattr(q, name) for name in LAWS]
        found = [(x.mean(), x.std(), x.sf(3), x.ppf(0.999)) for x in laws]
        return [*np.ravel(found), q.length.pmf(4), q.decay_rate, q.load]

    ours = figures(queue)
    assert (queue.method, queue.wait.sf(1e6, atol=1e-15)) == ("spectral", 0)
    assert queue.residual < 1e-9
    assert sizes == [without_far_tails(lines()).n_states]
    assert ours == pytest.approx(figures(whole), rel=1e-6)


def test_the_far_tail_is_the_whole_chains():
    queue, whole = both(lines(), 0.65)
    short = SingleQueue(without_far_tails(lines()), mc.Exponential(0.65 / lines().mean_rate))
    assert short.decay_rate > 1.02 * whole.decay_rate
    assert queue.decay_rate == whole.decay_rate
    for figure in (
        lambda q: q.wait.sf(300),
        lambda q: q.sojourn.sf(300),
        lambda q: q.length.sf(2500),
        lambda q: q.length.pmf(2500),
        lambda q: q.wait.isf(1e-150),
    ):
        assert figure(short) < 0.99 * figure(whole)
        assert figure(queue) == pytest.approx(figure(whole), rel=1e-6, abs=0)


@pytest.mark.parametrize(
    ("rate", "leaving"), [(5, 1e-4), (1e5, 1e3), (1e3, 1.0)], ids=["long", "fast", "between"]
)
def test_a_rare_burst_makes_the_high_moments(rate, leaving):
    process = with_a_burst(rate, leaving)
    queue, whole = both(process, 0.5)
    ladder = NewtonLadder(Streams.single(process, mc.Exponential(0.5)))
    short = SingleQueue(without_far_tails(process), mc.Exponential(0.5))
    assert short.wait.moment(40) < 1e-3 * whole.wait.moment(40)
    for order in (1, 2, 5, 10, 15, 20, 40):
        series = ladder.work(order) @ process.rates / process.mean_rate
        expected = series * 0.5**order * math.factorial(order)
        assert queue.wait.moment(order) == pytest.approx(expected, rel=1e-6)


def test_the_high_moments_of_a_rare_burst_match_fifty_digits():
    process = mc.BirthDeathMMPP([1] * 9, [1e5] * 8 + [1e-3], [1] * 9 + [5])
    wait, exact = mc.solve_queue(process, mc.Exponential(0.5)).wait, PreciseMapM1(process, 0.5)
    for order in range(1, 16):
        assert wait.moment(order) == pytest.approx(exact.wait_moment(order), rel=1e-6)


def test_a_spoilt_moment_of_a_large_chain_is_withheld(monkeypatch):
    monkeypatch.setattr(spectral, "_MOST_RESCUED", 100)
    wait = both(with_a_burst(1e5, 1e3), 0.5)[0].wait
    with pytest.raises(mc.ConvergenceError, match="lost to rounding"):
        wait.moment(20)
    assert wait.moment(5) == pytest.approx(60)  # That of the M/M/1 queue.


@pytest.mark.parametrize("load", [0.05, 0.6, 0.99])
@pytest.mark.parametrize("process", [lines, lambda: with_a_burst(1e3, 1.0)], ids=["lines", "burst"])
def test_the_bound_covers_changes_that_are_large_enough_to_see(process, load):
    process = process()
    service = mc.Exponential(load / process.mean_rate)
    times, lengths = changes(process, service, negligible=1e-7)
    short = SingleQueue(without_far_tails(process, 1e-7), service)
    whole = SingleQueue(process, service)
    for name in LAWS:
        change = lengths if "length" in name else times
        ours, true = getattr(short, name), getattr(whole, name)
        x = true.mean() * np.array([0, 1, 3])
        assert abs(ours.sf(x) - true.sf(x)).max() <= change.chance
        assert (true.sf(x) <= change.height * np.exp(-change.rate * x)).all()
        for order in (1,) if change is lengths else (1, 3):
            assert not change.is_within(abs(ours.moment(order) - true.moment(order)), order)


def solver(service, sizes, servers=1, capacity=None, overload=()):
    """An untrimmed solver, which notes the size of each chain that it gets."""

    def solve(process):
        sizes.append(process.n_states)
        if servers == 1:
            return FiniteQueue(process, service, capacity, overload)
        return solve_servers(process, service, servers, capacity, overload)

    return solve


def trimmed_and_whole(process, service, servers=1, capacity=None, overload=()):
    sizes, station = [], {"servers": servers, "capacity": capacity, "overload": overload}
    queue = solve_trimmed(process, service, solver(service, sizes, **station), **station)
    return queue, solver(service, [], **station)(process), sizes


@pytest.mark.parametrize(
    ("load", "servers", "capacity", "faster_from"),
    [
        (0.9, 1, 12, None),
        (1.5, 1, 12, None),
        (1.2, 1, None, 4),
        (0.9, 1, 1, None),
        (0.8, 3, None, None),
        (1.1, 3, 9, None),
        (0.8, 3, 3, None),
    ],
)
def test_any_exact_queue_has_its_everyday_figures_from_the_short_chain(
    load, servers, capacity, faster_from
):
    service = mc.Exponential(load * servers / lines().mean_rate)
    overload = ((faster_from, service.with_mean(service.mean / 4)),) if faster_from else ()
    queue, whole, sizes = trimmed_and_whole(lines(), service, servers, capacity, overload)

    def figures(q):
        laws = [getattr(q, name) for name in (*LAWS, "length_at_departures")]
        found = [(x.mean(), x.std(), x.sf(0.0)) for x in laws]
        return [*np.ravel(found), *q.length.pmf(range(15)), q.length.ppf(0.99), q.loss_probability]

    assert figures(queue) == pytest.approx(figures(whole), rel=1e-8, abs=0)
    assert (queue.method, queue.load) == (whole.method, pytest.approx(load))
    assert sizes == [without_far_tails(lines()).n_states]
    assert queue.decay_rate == whole.decay_rate


def test_a_loss_that_a_rare_burst_makes_is_the_whole_chains():
    process, service = with_a_burst(1e3, 1.0), mc.Deterministic(0.1)
    queue, whole, _ = trimmed_and_whole(process, service, capacity=40)
    short = FiniteQueue(without_far_tails(process), service, 40, ())
    assert short.loss_probability < 1e-6 * whole.loss_probability
    for figure in (
        lambda q: q.loss_probability,
        lambda q: q.length.pmf(39),
        lambda q: q.length.sf(35),
        lambda q: q.length.moment(60),
    ):
        assert figure(queue) == pytest.approx(figure(whole), rel=1e-9, abs=0)


def test_a_faint_loss_takes_a_deeper_cut_and_not_the_whole_chain():
    service = mc.Deterministic(0.2 / lines().mean_rate)
    queue, whole, sizes = trimmed_and_whole(lines(), service, capacity=25)
    assert queue.loss_probability == pytest.approx(whole.loss_probability, rel=1e-10, abs=0)
    assert len(sizes) == 2
    assert sizes[0] < sizes[1] < lines().n_states


def test_a_threshold_that_slows_the_service_past_stability_keeps_every_state():
    service = mc.Exponential(0.3 / lines().mean_rate)
    overload = ((5, service.with_mean(10 * service.mean)),)
    assert trimmed_and_whole(lines(), service, capacity=9, overload=overload)[2] == [250]


@pytest.mark.parametrize(("load", "servers", "capacity"), [(1, 1, 20), (3, 1, 6), (0.9, 4, None)])
def test_the_assumed_bound_covers_changes_that_are_large_enough_to_see(load, servers, capacity):
    service = mc.Exponential(load * servers / lines().mean_rate)
    solve = solver(service, [], servers, capacity)
    short, whole = solve(without_far_tails(lines(), 1e-8)), solve(lines())
    times, lengths = changes(lines(), service, servers, capacity, negligible=1e-8)
    assert abs(short.length.sf(np.arange(30)) - whole.length.sf(np.arange(30))).max() > 0
    assert abs(short.length.sf(np.arange(30)) - whole.length.sf(np.arange(30))).max() < times.chance
    for name, change in ("sojourn", times), ("length", lengths):
        error = abs(getattr(short, name).moment(2) - getattr(whole, name).moment(2))
        assert not change.is_within(error, 2)
