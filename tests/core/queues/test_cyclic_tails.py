"""The tails that need no inversion, on cyclic and nearly regular sources, against brute force."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose

import mmpp_core as mc
from mmpp_core.numerics.uniformization import AbsorbingChain
from mmpp_core.queues.map_m_c import solve, stationary, waits
from mmpp_core.queues.map_m_c.waits import ErlangMixture
from mmpp_core.queues.multiplexer import roots
from mmpp_core.queues.qbd import skip_free
from mmpp_core.queues.qbd.geometric import logarithmic_reduction, time_reversed
from tests.oracles.level_chain import LevelChain
from tests.oracles.structured import PlainServers

TAILS = np.array([1e-2, 1e-4, 1e-6, 1e-9])


def ring(n, period=2000.0):
    steps = (np.roll(np.eye(n), 1, axis=1) - np.eye(n)) * n / period
    return mc.MMPP(steps, 1 + np.sin(2 * np.pi * np.arange(n) / n))


def assert_tails(wait, length, plain):
    times, counts = wait.isf(TAILS), length.isf(TAILS).astype(int)
    assert_allclose(plain.wait_sf(times), TAILS, rtol=1e-5)
    assert_allclose(length.sf(counts), plain.length_sf(counts), rtol=1e-6)


@pytest.mark.parametrize("limited", [False, True])
@pytest.mark.parametrize(
    ("source", "load", "levels"),
    [(ring(96), 0.6, 900), (mc.renewal(mc.Erlang(100, 1.0)), 0.9, 250)],
)
def test_several_servers(source, load, levels, limited):
    capacity = levels // 3 if limited else None
    queue = mc.solve_queue(source, mc.Exponential(3 * load), servers=3, capacity=capacity)
    assert_tails(queue.wait, queue.length, LevelChain(source, 3 * load, 3, capacity or levels))


@pytest.mark.parametrize(
    ("source", "count", "load", "levels", "method"),
    [
        (ring(96), 1, 0.6, 900, "logarithmic reduction"),
        (mc.renewal(mc.Erlang(100, 1.0)), 1, 0.9, 250, "logarithmic reduction"),
        (ring(5, 10.0), 3, 0.7, 500, "spectral"),
        (ring(3, 20.0), 10, 0.7, 600, "spectral"),
        # The eigenvectors of these two are dependent, which the expansion must notice.
        (ring(6, 40.0), 3, 0.7, 900, "logarithmic reduction"),
        (ring(3, 2.0), 22, 0.7, 150, "logarithmic reduction"),
        (mc.on_off(1, 1.0, 2.0, 1.0), 300, 0.8, 250, "spectral"),
    ],
)
def test_the_multiplexer(source, count, load, levels, method):
    rate = count * source.mean_rate / load
    link = mc.solve_multiplexer(source, count, rate)
    assert link.method == method
    plain = LevelChain(mc.identical(source, count), 1 / rate, 1, levels)
    assert_tails(link.wait, link.content, plain)


def test_a_wait_of_thousands_of_services():
    source = ring(12, 20_000.0)
    plain = LevelChain(source, 0.7, 1, 45_000)
    link = mc.solve_multiplexer(source, 1, 1 / 0.7)
    assert_tails(link.wait, link.content, plain)


@pytest.mark.parametrize("source", [ring(12, 60.0), mc.renewal(mc.Erlang(12, 1.0))])
def test_a_followed_tail_is_right_or_withheld(source):
    steps = {4: mc.Exponential(1.2)}
    wait = mc.solve_queue(source, mc.Exponential(2.5), servers=2, capacity=12, overload=steps).wait
    plain = PlainServers(source, {1: 2.5, 4: 1.2}, 2, 12).time()
    for x in wait.isf(np.array([1e-2, 1e-6, 1e-11])):
        assert wait.sf(x) == pytest.approx(plain.sf(x), rel=1e-5, abs=0)
    for order in (1, 4, 10):
        assert wait.moment(order) == pytest.approx(plain.moment(order), rel=1e-6)
    with pytest.raises(mc.ConvergenceError, match="withheld"):
        wait.sf(3 * wait.isf(1e-11))


def test_a_table_is_not_continued_at_a_rate_that_it_has_not_reached():
    # The tail halves at each step, but its rate far out is said to be 0.99 a step.
    time = ErlangMixture(0.5 ** np.arange(54), 1.0, ending=0.99, exact=False)
    assert time.moment(2) == pytest.approx(8, rel=1e-12)
    with pytest.raises(mc.ConvergenceError, match="lower order"):
        time.moment(30)
    for x in (20.0, 40.0, 60.0, 70.0, 80.0):
        value = time.sf(x, atol=1e-12)
        assert value == 0 or value == pytest.approx(np.exp(-x / 2), rel=5e-4, abs=0)


def test_a_wrong_rate_matrix_is_noticed():
    source = ring(8, 10.0)
    descent = logarithmic_reduction(2 * np.eye(8), source.d0, source.d1)
    time_reversed(descent, source.stationary, 1.0)
    with pytest.raises(mc.ConvergenceError, match="balance"):
        time_reversed(descent._replace(r=descent.r * (1 + 1e-6)), source.stationary, 1.0)


@pytest.mark.parametrize(
    "solve",
    [
        lambda s: mc.solve_queue(s, mc.Exponential(1.6), servers=2),
        lambda s: mc.solve_qbd(1.25 * np.eye(8), s.d0 - 1.25 * np.eye(8), s.d1).stationary(),
        lambda s: mc.solve_multiplexer(s, 1, 1.25).content,
    ],
)
def test_a_wrong_far_tail_is_noticed(solve, monkeypatch):
    """One level, with a probability near 1e-70, is off in its sixth digit."""
    source, power = ring(8, 10.0), AbsorbingChain.power
    solve(source)

    def spoilt(self, counts, columns):
        return power(self, counts, columns) * np.where(counts == 1000, 1 + 1e-5, 1)[:, None]

    monkeypatch.setattr(AbsorbingChain, "power", spoilt)
    with pytest.raises(mc.ConvergenceError, match=r"level 1,00. do not balance"):
        solve(source)


def test_a_wrong_tail_under_a_capacity_is_noticed(monkeypatch):
    fill = stationary.RepeatingLevels.fill

    def spoilt(*arguments):
        levels = fill(*arguments)
        levels[-1] *= 1 + 1e-5
        return levels

    monkeypatch.setattr(stationary.RepeatingLevels, "fill", spoilt)
    with pytest.raises(mc.ConvergenceError, match="level 300 do not balance"):
        mc.solve_queue(ring(8, 10.0), mc.Exponential(1.6), servers=2, capacity=300)


@pytest.mark.parametrize(("name", "capacity"), [("AbsorptionTime", None), ("ErlangMixture", 30)])
def test_a_wait_that_breaks_littles_law_is_noticed(name, capacity, monkeypatch):
    time = getattr(solve, name)
    monkeypatch.setattr(solve, name, lambda *a, **k: time(*a[:-1], a[-1] * (1 + 1e-4), **k))
    queue = mc.solve_queue(ring(8, 10.0), mc.Exponential(1.6), servers=2, capacity=capacity)
    with pytest.raises(mc.ConvergenceError, match="Little's law"):
        queue.wait.sf(1.0)


def test_a_customer_who_is_followed_wrongly_is_simulated_instead(monkeypatch):
    station = {"servers": 2, "capacity": 12, "overload": {4: mc.Exponential(1.2)}}
    source, service, moves = ring(4, 10.0), mc.Exponential(2.5), waits._moves
    assert not mc.solve_queue(source, service, **station).simulated
    monkeypatch.setattr(waits, "_moves", lambda *a: tuple(1.001 * m for m in moves(*a)))
    assert mc.solve_queue(source, service, **station, customers=1000).simulated


def test_an_expansion_with_a_wrong_root_is_not_used(monkeypatch):
    source, real_roots = mc.on_off(1, 1.0, 2.0, 1.0), roots.real_roots
    right = mc.solve_multiplexer(source, 20, 8.0)

    def spoilt(*arguments):
        found = real_roots(*arguments)
        found.z[found.z.argmax()] *= 1 - 1e-5
        return found

    monkeypatch.setattr(roots, "real_roots", spoilt)
    link = mc.solve_multiplexer(source, 20, 8.0)
    assert (right.method, link.method) == ("spectral", "logarithmic reduction")
    assert link.at_least(200) == pytest.approx(right.at_least(200), rel=1e-9, abs=0)


def test_newtons_answer_must_solve_the_equation_as_given(monkeypatch):
    blocks, iterate = np.array([0.25, -0.75, 0.5]).reshape(3, 1, 1), skip_free._iterate
    assert skip_free.minimal_solution(blocks, None) == pytest.approx(0.5)
    monkeypatch.setattr(skip_free, "_iterate", lambda *a: iterate(*a) * (1 + 1e-5))
    assert skip_free.minimal_solution(blocks, None) is None


@pytest.mark.parametrize("load", [1e-12, 0.5, 0.999])
@pytest.mark.parametrize("order", [1, 13, 21, 40])
def test_the_multiplexers_wait_has_high_moments_at_any_load(load, order):
    # A Poisson process that is written as a MAP, so that the QBD solver takes it.
    source = mc.MAP(-load * np.eye(2), np.full((2, 2), load / 2))
    link = mc.solve_multiplexer(source, 1, 1.0)
    assert link.method == "logarithmic reduction"
    exact = load * math.factorial(order) / (1 - load) ** order
    assert link.wait.moment(order) == pytest.approx(exact, rel=1e-9, abs=0)
