"""A slice of the sweep that `python -m benchmarks accuracy` runs, and tests of its references."""

import math

import mpmath
import numpy as np
import pytest
from scipy import optimize, special

import mmpp_core as mc
from tests.oracles import embedded_chain, tagged_customer
from tests.oracles.embedded_chain import TAIL_ERROR, ExponentialServers, OneServer
from tests.oracles.service_laws import Atom, GammaTime, Law, Phases
from tests.sweep import ROUTINES, Tally, large, sweep
from tests.sweep.large_cases import FAMILIES, SERVICES, STATIONS, queue, queues
from tests.sweep.questions import Question, one_server


@pytest.mark.parametrize("routine", ROUTINES)
def test_hard_models_are_answered_rightly_in_any_unit(routine):
    two_states = routine.__name__ in ("any_service", "multiplexer", "likelihoods")
    tallies = sweep([7 if two_states else 1], [routine]).values()
    assert [fault for tally in tallies for fault in tally.wrong + tally.refused] == []
    assert sum(tally.right for tally in tallies) >= 6


def test_a_tail_that_very_rare_bursts_make_is_right():
    tally = sweep([29], [one_server])["One server, tails"]
    assert tally.wrong + tally.refused == []
    assert tally.right >= 24


@pytest.mark.parametrize(
    ("answer", "verdict"),
    [
        (lambda _: 1.00001, "wrong"),
        (lambda _: math.nan, "wrong"),
        (lambda _: 0.0, "wrong"),
        (lambda _: 1 / 0, "wrong"),
        (lambda _: mc.poisson(-1), "refused"),
    ],
)
def test_the_judge_tells_a_wrong_answer_from_a_refusal(answer, verdict):
    tally = Tally()
    tally.judge(Question("Any, tails", "", answer, 1.0), 1.0, "")
    assert (tally.right, len(getattr(tally, verdict))) == (0, 1)
    assert (tally.worst > tally.tolerance) == (verdict == "wrong")


# Every family, kind of service and station, and a ring and a renewal process of 70 states or more.
QUICK = (0, 4, 8, 12, 17, 19, 23, 34, 39, 81)


def test_the_quick_part_has_every_family_service_and_station():
    cases = list(queues(QUICK))
    assert {case.family for case in cases} == set(FAMILIES)
    assert {case.kind for case in cases} == set(SERVICES)
    assert {case.station for case in cases} == set(STATIONS)


@pytest.mark.parametrize("case", list(queues(QUICK)), ids=lambda c: f"{c.seed}-{c.station}")
def test_large_models_are_answered_rightly(case):
    tallies = large.sweep([case]).values()
    assert [fault for t in tallies for fault in t.wrong + t.refused + t.unchecked] == []
    assert sum(tally.right for tally in tallies) >= 12


def test_a_reference_that_does_not_converge_is_counted(monkeypatch):
    monkeypatch.setattr(embedded_chain, "MOST_LEVELS", 20)
    (tally,) = large.sweep([queue(1)]).values()
    assert (tally.right, len(tally.unchecked)) == (0, 1)


def test_a_lattice_that_does_not_converge_is_counted(monkeypatch):
    monkeypatch.setattr(large, "TAIL_ERROR", 0.0)
    tally = large.sweep([queue(1)])["One server, tails"]
    assert len(tally.unchecked) >= 20
    assert not [fault for fault in tally.unchecked if fault.startswith("length")]


def _assert_tail(curve, formula):
    """Within the sweep's allowance for a reference, wherever that is claimed, down to 1e-6."""
    sure = (curve.tail > 5e-7) & (curve.error < TAIL_ERROR * curve.tail)
    assert curve.tail[sure].min() < 2e-6
    assert curve.tail[sure].max() > 0.5 * curve.tail[0]
    points = np.flatnonzero(sure)[:: max(sure.sum() // 25, 1)]
    expected = [formula(x) for x in curve.x[points]]
    np.testing.assert_allclose(curve.tail[points], expected, rtol=TAIL_ERROR)


def _erlang_arrivals(k):
    return k * (np.eye(k, k=1) - np.eye(k)), k * np.eye(k, k=1 - k)


def _exponential(mean):
    return Law((1, Phases(np.ones(1), np.array([[-1 / mean]]))))


POISSON = _erlang_arrivals(1)


@pytest.mark.parametrize(("k", "load"), [(1, 0.3), (1, 0.97), (25, 0.8)])
def test_the_reference_solves_erlang_arrivals_with_exponential_service(k, load):
    root = optimize.brentq(lambda z: (1 + (1 - z) / (k * load)) ** -k - z, 0, 0.999, xtol=1e-15)
    decay, exact = (1 - root) / load, OneServer(*_erlang_arrivals(k), _exponential(load))
    curves = exact.curves()
    assert exact.mean_wait == pytest.approx(root / decay, rel=1e-8)
    np.testing.assert_allclose(exact.found[:12], (1 - root) * root ** np.arange(12), rtol=1e-8)
    np.testing.assert_allclose(exact.lengths[1:13], load * exact.found[:12], rtol=1e-8)
    _assert_tail(curves["wait"], lambda x: root * np.exp(-decay * x))
    _assert_tail(curves["virtual_wait"], lambda x: load * np.exp(-decay * x))
    _assert_tail(curves["sojourn"], lambda x: np.exp(-decay * x))


def test_the_reference_gives_erlangs_formula_for_fixed_service():
    def tail(x):
        with mpmath.workdps(60):
            gaps = [k * mpmath.mpf(0.8) - x for k in range(int(x / 0.8) + 1)]
            terms = (gap**k * mpmath.exp(-gap) / math.factorial(k) for k, gap in enumerate(gaps))
            return float(1 - (1 - mpmath.mpf(0.8)) * sum(terms))

    _assert_tail(OneServer(*POISSON, Law((1, Atom(0.8)))).curves()["wait"], tail)


def test_the_reference_gives_pollaczek_and_khinchines_formula_for_gamma_service():
    def transform(s):
        return (1 - 0.3 * s / (s - 1 + (1 + 1.4 * s) ** -0.5)) / s

    exact = OneServer(*POISSON, Law((1, GammaTime(0.5, 0.7))))
    assert exact.mean_wait == pytest.approx(3 * 0.7**2 / (2 * 0.3), rel=1e-8)
    _assert_tail(
        exact.curves()["wait"], lambda x: float(mpmath.invertlaplace(transform, x)) if x else 0.7
    )


def test_the_reference_gives_erlangs_formulas_for_several_servers():
    lost = 4**5 / 120 / sum(4**k / math.factorial(k) for k in range(6))
    assert ExponentialServers(*POISSON, 4.0, 5, 5).loss == pytest.approx(lost, rel=1e-10)
    delayed, curves = lost / (1 - 0.8 * (1 - lost)), ExponentialServers(*POISSON, 4.0, 5).curves()
    _assert_tail(curves["wait"], lambda x: delayed * np.exp(-x / 4))
    _assert_tail(curves["sojourn"], lambda x: (1 + delayed * x / 4) * np.exp(-x / 4))


def test_the_reference_solves_a_capacity():
    masses = 1.2 ** np.arange(8) / (1.2 ** np.arange(8)).sum()
    exact = OneServer(*POISSON, _exponential(1.2), capacity=7)
    np.testing.assert_allclose(exact.lengths, masses, rtol=1e-10)
    admitted = masses[:7] / masses[:7].sum()
    _assert_tail(
        exact.curves()["sojourn"], lambda x: admitted @ special.gammaincc(np.arange(1, 8), x / 1.2)
    )


@pytest.mark.parametrize("seed", [1, 32, 39])
def test_the_tagged_customer_waits_as_littles_law_says(seed):
    case = queue(seed, "threshold")
    law, faster = case.service()[1], case.service(faster=True)[1]
    exact = OneServer(case.d0, case.d1, law, case.capacity, (case.threshold, faster))
    means = {"wait": exact.mean_wait}
    means["sojourn"] = exact.lengths @ np.arange(len(exact.lengths)) / exact.admitted
    curves = tagged_customer.curves(exact)
    for name, mean in means.items():
        assert np.trapezoid(curves[name].tail, curves[name].x) == pytest.approx(mean, rel=0.02)


def test_the_reference_gives_the_known_tails_of_a_long_ring():
    d1 = np.diag(1 + np.sin(2 * np.pi * np.arange(96) / 96))
    d0 = 96 / 2000 * (np.roll(np.eye(96), 1, axis=1) - np.eye(96)) - d1
    exact = OneServer(d0, d1, _exponential(0.6))
    x, tail, _ = exact.curves()["wait"]
    assert np.interp(187.8, x, tail) == pytest.approx(2.240e-4, abs=5e-8)
    assert np.interp(-1e-3, -tail, x) == pytest.approx(168.3, abs=0.05)
    assert exact.lengths[314:].sum() == pytest.approx(9.80e-5, abs=5e-8)


def test_the_reference_gives_the_known_tails_of_nearly_regular_arrivals():
    x, tail, _ = OneServer(*_erlang_arrivals(100), Law((1, Atom(0.9)))).curves()["wait"]
    assert np.interp(0.04, x, tail) == pytest.approx(0.104, abs=5e-4)
    assert np.interp(-0.1, -tail, x) == pytest.approx(0.0425, abs=5e-5)
