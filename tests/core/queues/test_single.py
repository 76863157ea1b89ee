"""The MAP/G/1 queue against reference figures, closed forms and the plain methods."""

import gc
import math
import weakref

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import quad
from scipy.optimize import brentq

from mmpp_core import MAP, MMPP, BirthDeathMMPP, ConvergenceError, aggregate, poisson
from mmpp_core.examples import example
from mmpp_core.models import (
    Deterministic,
    Empirical,
    Erlang,
    Exponential,
    Gamma,
    Mixture,
    PhaseType,
)
from mmpp_core.queues import solve_queue
from mmpp_core.queues.map_g_1.newton import NewtonLadder
from mmpp_core.queues.map_g_1.streams import Streams
from mmpp_core.reduction.moments import heffes
from tests.oracles import single_queue as oracle
from tests.reference import EXAMPLES, REFERENCE

SERVICES = {
    "deterministic": Deterministic(1.0),
    "exponential": Exponential(1.0),
    "erlang": Erlang(3, 1.0),
    "gamma": Gamma(1.7, 1.0),
    "phase-type": PhaseType([0.6, 0.4], [[-3, 1], [0.5, -1]]).with_mean(1.0),
    "empirical": Empirical([0, 0.5, 1.25, 2.25]),
    "mixture": Mixture([Deterministic(0.5), Erlang(2, 1.5)], [1, 1]),
}
PROCESSES = {
    "birth-death": BirthDeathMMPP([0.5, 0.2], [0.3, 0.6], [0.0, 0.5, 0.9]),
    "reversible": MMPP([[-3, 1, 2], [2, -3, 1], [4, 1, -5]], [0.1, 0.5, 0.9]),
    "cyclic": MMPP([[-1, 1, 0], [0, -2, 2], [0.5, 0, -0.5]], [0.9, 0.0, 0.3]),
    "map": MAP([[-1.5, 1.0], [0.1, -0.5]], [[0.2, 0.3], [0.4, 0.0]]),
}
every_service = pytest.mark.parametrize("service", SERVICES.values(), ids=list(SERVICES))
every_process = pytest.mark.parametrize("process", PROCESSES.values(), ids=list(PROCESSES))


def assert_figures(queue, expected):
    for name, value in expected.items():
        part, _, figure = name.rpartition("_")
        ours = getattr(getattr(queue, part), figure)() if part else getattr(queue, figure)
        assert ours == pytest.approx(value, rel=1e-6), name


def voice(lines, load):
    states = np.arange(lines + 1.0)
    process = BirthDeathMMPP(states[:0:-1] / 708.8, states[1:] / 581.8, states / 20.53)
    return process, Deterministic(load / process.mean_rate)


@pytest.mark.parametrize("name", EXAMPLES)
def test_the_examples_and_their_reductions_match_the_reference(name):
    e = example(name)
    models = {
        "original": e.source,
        "aggregated": aggregate(e.source, e.partition).process,
        "heffes": heffes(e.source),
    }
    for kind, process in models.items():
        queue = solve_queue(process, e.service)
        assert_figures(queue, EXAMPLES[name][kind]["queue"])
        assert queue.method == "spectral"


def test_the_tail_of_120_voice_lines_matches_the_reference():
    e, expected = example("voice-120"), REFERENCE["voice_120_wait_tail"]
    wait = solve_queue(e.source, e.service).wait
    assert_allclose(wait.sf(expected["at"]), expected["longer"], rtol=1e-4)
    assert wait.ppf(0.999) == pytest.approx(expected["quantile_0_999"], rel=1e-5)


@pytest.mark.parametrize("lines", [500, 1000])
def test_long_chains_match_the_reference(lines):
    queue = solve_queue(*voice(lines, 0.99))
    assert_figures(queue, REFERENCE["voice_deterministic_at_load_0_99"][str(lines)])


def test_newton_solves_the_stiff_example_too():
    e = example("two-regime")
    process = aggregate(e.source, e.partition).process
    ladder = NewtonLadder(Streams.single(process, e.service))
    expected = EXAMPLES["two-regime"]["aggregated"]["queue"]["virtual_wait_mean"]
    assert ladder.work(1).sum() * e.service.mean == pytest.approx(expected, rel=1e-6)


def test_lengths_in_the_millions_add_up_to_their_mean():
    e = example("two-regime")
    length = solve_queue(e.source, e.service).length
    n = np.unique(np.append(0, np.geomspace(1, 5e8, 4000).round()))
    assert np.trapezoid(length.sf(n), n) == pytest.approx(length.mean(), rel=1e-5)
    slope = (length.sf(1e7 - 1001) - length.sf(1e7 + 1000)) / 2001
    assert length.pmf(1e7) == pytest.approx(slope, rel=1e-4)


@every_service
def test_poisson_arrivals_give_pollaczek_and_khinchine(service):
    queue, h = solve_queue(poisson(0.9), service), service.moment
    mean = 0.9 * h(2) / 0.2
    for wait in queue.wait, queue.virtual_wait:
        assert_allclose([wait.mean(), wait.var(), wait.sf(0)], [mean, mean**2 + 3 * h(3), 0.9])
    sojourn = mean + 1, queue.wait.var() + service.scv
    assert_allclose([queue.sojourn.mean(), queue.sojourn.var()], sojourn)
    for length in queue.length, queue.length_at_departures:
        assert_allclose(length.mean(), 0.9 * sojourn[0])
        assert_allclose(length.var(), 0.9 * sojourn[0] + 0.81 * sojourn[1])
    assert_allclose(0.9 * (service.transform(-queue.decay_rate) - 1), queue.decay_rate)


@pytest.mark.parametrize("load", [1e-6, 0.01, 0.5, 0.9999])
def test_the_md1_tail_is_right_at_and_beside_its_corners(load):
    x = [1e-9, 0.5, 0.999, 1.0, 1.001, 1.02, 1.99, 2.0, 2.01, 3.0, 4.0, 7.5, 30.0]
    queue = solve_queue(poisson(load), Deterministic(1.0))
    expected = [oracle.md1_wait_tail(load, value) for value in x]
    assert_allclose(queue.wait.sf(x), expected, rtol=1e-4)
    assert_allclose(queue.sojourn.sf([0.999, 1.0, 3.0]), [1, load, expected[7]], rtol=1e-4)


def test_the_sojourn_quantile_finds_the_atom_of_those_who_do_not_wait():
    assert solve_queue(poisson(0.1), Deterministic(2.0)).sojourn.ppf(0.5) == pytest.approx(2.0)


def test_erlang_arrivals_give_the_gi_m_1_closed_form():
    queue = solve_queue(MAP([[-1.6, 1.6], [0, -1.6]], [[0, 0], [1.6, 0]]), Exponential(1.0))
    root = brentq(lambda z: (1.6 / (2.6 - z)) ** 2 - z, 0, 0.99, xtol=1e-15)
    x, n = np.array([0, 0.1, 3, 50, 1000]), np.array([0, 1, 5, 100, 1000])
    assert queue.decay_rate == pytest.approx(1 - root)
    assert_allclose(queue.wait.sf(x), root * np.exp((root - 1) * x))
    assert_allclose(queue.sojourn.sf(x), np.exp((root - 1) * x))
    assert_allclose(queue.wait.isf(1e-100), math.log(root * 1e100) / (1 - root))
    assert_allclose(queue.length_at_arrivals.pmf(n), (1 - root) * root**n)
    assert_allclose(queue.length.sf(n), 0.8 * root**n)


@every_process
@every_service
def test_moments_and_lengths_match_the_plain_methods(process, service):
    queue, rows = solve_queue(process, service), oracle.plain_moments(process, service, 4)
    symmetric = process in (PROCESSES["birth-death"], PROCESSES["reversible"])
    assert queue.method == ("spectral" if symmetric else "Newton")
    weights = process.d1.sum(axis=1) / process.mean_rate
    assert_allclose([queue.wait.moment(k) for k in range(5)], rows @ weights)
    assert_allclose([queue.virtual_wait.moment(k) for k in range(5)], rows.sum(axis=1))
    n, lengths = np.arange(60), (queue.length_at_departures, queue.length)
    for length, masses in zip(lengths, oracle.plain_lengths(process, service, 60), strict=True):
        assert_allclose(length.pmf(n[:12]), masses[:12], rtol=1e-6)
        assert_allclose([length.mean(), length.moment(2)], [masses @ n, masses @ n**2], rtol=1e-6)


@pytest.mark.parametrize("name", ["birth-death", "map"])
@pytest.mark.parametrize(
    "service",
    [*SERVICES.values(), Gamma(0.3, 1.0), Empirical(np.linspace(0, 2, 21))],
    ids=[*SERVICES, "wide gamma", "many atoms"],
)
def test_tails_integrate_to_the_means(name, service):
    queue = solve_queue(PROCESSES[name], service)
    near = [0, *np.geomspace(1e-5, 0.05, 8), *np.arange(2, 100) / 20]
    edges = np.array([*near, *range(5, 150)])
    nodes, weights = np.polynomial.legendre.leggauss(4)
    half = np.diff(edges)[:, None] / 2
    for time in queue.wait, queue.sojourn:
        area = (time.sf(edges[:-1, None] + half * (1 + nodes)) * half * weights).sum()
        assert area == pytest.approx(time.mean(), rel=1e-5)


def test_the_sojourn_is_a_wait_and_a_service():
    queue = solve_queue(PROCESSES["birth-death"], Erlang(2, 1.0))
    late = quad(lambda t: 4 * t * math.exp(-2 * t) * queue.wait.sf(3 - t), 0, 3)[0]
    assert queue.sojourn.sf(3.0) == pytest.approx(late + 7 * math.exp(-6))


@every_process
@pytest.mark.parametrize("unit", [1e-9, 1e9])
def test_nothing_depends_on_the_time_unit(process, unit):
    def figures(k):
        q = solve_queue(MAP(process.d0 / k, process.d1 / k), SERVICES["mixture"].with_mean(k))
        times = np.array([q.wait.std(), q.sojourn.ppf(0.999), 1 / q.decay_rate]) / k
        return [*times, q.length.pmf(7), q.length.std()]

    assert_allclose(figures(unit), figures(1.0), rtol=1e-6)


def test_equal_rates_in_mirrored_wells_are_poisson():
    process = BirthDeathMMPP([1e-3, 1e-9, 1, 1], [1, 1, 1e-9, 1e-3], [0.7] * 5)
    assert solve_queue(process, Deterministic(1.0)).wait.mean() == pytest.approx(0.7 / 0.6)


def test_a_load_within_rounding_of_one_is_refused():
    with pytest.raises(ConvergenceError, match="Lower the load"):
        solve_queue(poisson(1 - 1e-13), Deterministic(1.0)).wait.mean()


@pytest.mark.parametrize("service", [Deterministic(0.3), Exponential(0.3), Gamma(1.5, 0.3)])
def test_a_solved_queue_is_freed_without_the_garbage_collector(service):
    """A server makes thousands of them between two full collections."""
    source = BirthDeathMMPP([0.1], [0.2], [1.0, 4.0])
    queue, alive = solve_queue(source, service), weakref.ref(source)
    gc.disable()
    try:
        for each in queue.wait, queue.sojourn, queue.length:
            assert each.ppf(0.999) > 0
        del source, queue, each
        assert alive() is None
    finally:
        gc.enable()
