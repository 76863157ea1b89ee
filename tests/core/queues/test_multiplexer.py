import copy
import math

import mpmath as mp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.stats import poisson

import mmpp_core as mc
from mmpp_core.queues.multiplexer import LinkOverloadError, most_sources
from mmpp_core.queues.multiplexer.link import WaitFromContent
from tests.oracles.structured import precise_qbd
from tests.reference import REFERENCE
from tests.strategies import birth_death_mmpps, maps, mmpps, quick

CHAIN = mc.BirthDeathMMPP([0.02, 0.01], [0.03, 0.05], [0, 0.4, 1.5])
CYCLE = mc.MMPP([[-0.3, 0.3, 0], [0, -0.1, 0.1], [0.2, 0, -0.2]], [0.1, 0.5, 2.0])
ON_OFF = mc.on_off(1, 1.0, 2.0, 30.0)
STAR = [[-3, 1, 1, 1], [2, -2, 0, 0], [2, 0, -2, 0], [2, 0, 0, -2]]
CASES = {
    "birth-death": (CHAIN, 7),
    "not reversible": (CYCLE, 7),
    "not reversible, two silent states": (mc.MMPP(CYCLE.generator, [0, 0, 2]), 5),
    "two silent states": (mc.BirthDeathMMPP([1, 2], [3, 1], [0, 5, 0]), 6),
    "four states in a cycle": (mc.MMPP(np.roll(np.eye(4), 1, 1) - np.eye(4), [0, 1, 3, 9]), 4),
    "equal rates": (mc.BirthDeathMMPP([1, 2], [3, 1], [2, 2, 2]), 4),
    "one state": (mc.poisson(2.0), 9),
    "two states": (ON_OFF, 12),
    "two states, by inverse iteration": (ON_OFF, 101),
    "one source": (CHAIN, 1),
    "one source, not reversible": (CYCLE, 1),
}


def at_load(source, count, load):
    return mc.solve_multiplexer(source, count, count * source.mean_rate / load)


def blocks(source, count, load):
    lumped = mc.identical(source, count)
    down = lumped.mean_rate / load * np.eye(lumped.n_states)
    return down, lumped.d0 - down, lumped.d1


@pytest.mark.parametrize("case", REFERENCE["multiplexer"])
def test_the_reference_values_are_reproduced(case):
    # The reference's service rate is rounded to ten digits, and its load is not.
    link = at_load(mc.MMPP(case["generator"], case["rates"]), case["count"], 0.8333)
    assert link.method == "spectral"
    assert_allclose(link.at_least(case["levels"]), case["at_least"], rtol=1e-8)
    assert_allclose(link.dominant_eigenvalue, case["dominant_eigenvalue"], rtol=1e-9)


@pytest.mark.parametrize(("source", "count"), CASES.values(), ids=CASES)
def test_the_expansion_agrees_with_the_qbd_solver(source, count):
    link, qbd = at_load(source, count, 0.8333), mc.solve_qbd(*blocks(source, count, 0.8333))
    levels, n = qbd.stationary(), np.array([0, 1, 2, 10, 100])
    assert_allclose(link.at_least(n), levels.sf(n - 1), rtol=1e-8)
    assert_allclose(link.content.pmf(n), levels.pmf(n), rtol=1e-8)
    for order in (1, 2, 3):
        assert_allclose(link.content.moment(order), levels.moment(order), rtol=1e-8)
    assert link.method == "spectral"
    assert "qbd" not in vars(link._lumped)

    for level in (0, 3):
        assert_allclose(link.joint(level), levels.level(level), rtol=1e-8)
    assert_allclose(link.rate_matrix, qbd.r, rtol=1e-8, atol=1e-10)
    assert_allclose(link.states @ source.rates, mc.identical(source, count).rates)
    assert len(link.eigenvalues) == link.n_states
    assert_allclose(link.eigenvalues[0], link.dominant_eigenvalue, rtol=1e-12)
    for power in (1, 2, 5):
        trace = np.trace(np.linalg.matrix_power(qbd.r, power))
        assert_allclose((link.eigenvalues**power).sum(), trace, rtol=1e-8)


def test_repeated_eigenvalues_spoil_nothing():
    source = mc.MMPP(STAR, [1, 4, 4, 4])
    link, qbd = at_load(source, 3, 0.8333), mc.solve_qbd(*blocks(source, 3, 0.8333))
    assert_allclose(link.at_least([2, 50]), qbd.stationary().sf([1, 49]), rtol=1e-8)
    assert_allclose(link.joint(3), qbd.stationary().level(3), rtol=1e-8)
    assert_allclose(link.rate_matrix, qbd.r, rtol=1e-8)


def test_only_sources_that_are_not_reversible_have_complex_eigenvalues():
    assert np.isrealobj(at_load(CHAIN, 4, 0.8).eigenvalues)
    assert abs(at_load(CASES["four states in a cycle"][0], 4, 0.8).eigenvalues.imag).max() > 1e-3


@pytest.mark.parametrize("source", [CHAIN, CYCLE])
def test_an_arrival_waits_for_the_packets_that_it_finds(source):
    link, lumped = at_load(source, 5, 0.7), mc.identical(source, 5)
    rate = lumped.mean_rate / 0.7
    levels = mc.solve_qbd(*blocks(source, 5, 0.7)).stationary()
    n = np.arange(400)
    finds_more = np.array([levels.level(k) @ lumped.rates / lumped.mean_rate for k in n])
    finds_more = 1 - np.cumsum(finds_more)
    for x in (0.0, 0.5, 10.0):
        assert_allclose(link.wait.sf(x), poisson.pmf(n, rate * x) @ finds_more, rtol=1e-8)
    queue = mc.solve_queue(lumped, mc.Exponential(1 / rate))
    assert_allclose(link.wait.mean(), queue.wait.mean(), rtol=1e-8)
    assert_allclose(link.wait.std(), queue.wait.std(), rtol=1e-8)
    assert_allclose(link.decay_rate, queue.decay_rate, rtol=1e-8)
    assert_allclose(link.wait.sf(link.wait.isf(1e-9)), 1e-9, rtol=1e-6)


@pytest.mark.parametrize("load", [0.01, 0.8, 0.99, 0.99999])
def test_the_wait_from_the_content_agrees_with_the_expansion(load):
    link = at_load(CHAIN, 3, load)
    levels = mc.solve_qbd(*blocks(CHAIN, 3, load)).stationary()
    wait, x = WaitFromContent(link._link, levels), np.array([0, 0.1, 1, 30]) / link.decay_rate
    assert_allclose(wait.sf(x), link.wait.sf(x), rtol=1e-8)
    for order in (1, 2, 3):
        assert_allclose(wait.moment(order), link.wait.moment(order), rtol=1e-8)
    assert wait.sf(1e308) == 0


@quick
@given(
    st.one_of(birth_death_mmpps(max_states=4), mmpps(max_states=3), maps(max_states=2)),
    st.integers(1, 4),
    st.sampled_from([1e-4, 0.3, 0.9, 0.9999]),
)
def test_stiff_sources_and_heavy_loads_agree_with_the_qbd_solver(source, count, load):
    link, levels = at_load(source, count, load), mc.solve_qbd(*blocks(source, count, load))
    levels = levels.stationary()
    n = np.array([0, 1, 10, math.floor(5 * levels.mean())])
    assert_allclose(link.at_least(n + 1), levels.sf(n), rtol=1e-8, atol=1e-290)
    assert_allclose(link.content.std(), levels.std(), rtol=1e-8)
    assert_allclose(link.wait.sf(0.0), levels.sf(1) / load, rtol=1e-8)
    rate = count * source.mean_rate
    assert_allclose(link.wait.mean(), (levels.mean() - load) / rate, rtol=1e-6)


def test_a_stiff_source_near_load_1_agrees_with_a_precise_rate_matrix():
    source = mc.BirthDeathMMPP([1e-5, 30.0], [2e-5, 10.0], [0, 1, 50])
    link = at_load(source, 2, 0.99999)
    r = mp.matrix(np.array(precise_qbd(*blocks(source, 2, 0.99999))[1], dtype=float).tolist())
    p = mp.matrix(mc.identical(source, 2).stationary.tolist()).T
    assert link.method == "spectral"
    for n in (1, 100, 10**6):
        assert_allclose(link.at_least(n), float(sum(p * r**n)), rtol=1e-8)


def test_many_sources_agree_with_the_single_server_queue():
    link = at_load(ON_OFF, 300, 0.9)
    queue = mc.solve_queue(mc.identical(ON_OFF, 300), mc.Exponential(0.9 / 3000))
    assert_allclose(link.content.mean(), queue.length.mean(), rtol=1e-8)
    assert_allclose(link.wait.sf(0.05), queue.wait.sf(0.05), rtol=1e-5)


def test_the_joint_distribution_of_many_states_balances():
    link, (down, local, up) = at_load(CHAIN, 30, 0.9), blocks(CHAIN, 30, 0.9)
    below, here, above = map(link.joint, (4, 5, 6))
    assert here.min() >= 0
    assert_allclose(here.sum(), link.content.pmf(5), rtol=1e-10)
    assert abs(below @ up + here @ local + above @ down).max() < 1e-10 * (here @ down).max()


def test_a_faint_tail_keeps_its_digits_or_is_0_on_request():
    source, n = mc.on_off(1, 100.0, 1000.0, 1.0), np.array([10, 60, 100, 2000])
    exact = mc.solve_qbd(*blocks(source, 60, 0.2)).stationary().sf(n - 1)
    assert_allclose(at_load(source, 60, 0.2).at_least(n), exact, rtol=1e-8)
    tail = at_load(source, 400, 0.2).at_least(np.arange(200), atol=1e-15)
    assert (np.diff(tail) <= 0).all()
    assert tail[-1] == 0
    assert tail[tail > 0].min() < 1e-15


@pytest.mark.parametrize(
    ("source", "count"),
    [(mc.MAP([[-2, 2], [0, -2]], [[0, 0], [2, 0]]), 3), (mc.on_off(40, 1.0, 2.0, 3.0), 1)],
)
def test_what_the_expansion_does_not_suit_goes_to_the_qbd_solver(source, count):
    link, lumped = at_load(source, count, 0.8), mc.identical(source, count)
    queue = mc.solve_queue(lumped, mc.Exponential(0.8 / lumped.mean_rate))
    assert link.method == "logarithmic reduction"
    assert_allclose(link.content.mean(), queue.length.mean(), rtol=1e-8)
    assert_allclose(link.eigenvalues[0], link.dominant_eigenvalue, rtol=1e-8)
    assert_allclose(link.joint(2) @ link.rate_matrix, link.joint(3), rtol=1e-8)
    assert_allclose(link.wait.sf([0.0, 0.2]), queue.wait.sf([0.0, 0.2]), rtol=1e-5)


@pytest.mark.parametrize("scale", [1e-9, 1e9])
@pytest.mark.parametrize("source", [CHAIN, CYCLE])
def test_the_time_unit_does_not_matter(source, scale):
    link = at_load(source, 4, 0.8)
    scaled = at_load(mc.MMPP(source.generator * scale, source.rates * scale), 4, 0.8)
    assert scaled.method == "spectral"
    assert_allclose(scaled.at_least([1, 50]), link.at_least([1, 50]), rtol=1e-10)
    assert_allclose(scaled.wait.sf(5 / scale), link.wait.sf(5.0), rtol=1e-10)


def test_levels_may_be_negative_fractional_or_huge():
    link = mc.solve_multiplexer(mc.poisson(1.0), 10**15, 2e15)
    assert_allclose(link.at_least([-3, 0, 0.5, 1, 1.5, 1e300]), [1, 1, 0.5, 0.5, 0.25, 0])
    assert isinstance(link.at_least(2), float)


def test_the_dominant_eigenvalue_of_on_off_sources_solves_a_quadratic():
    on, off, peak, rate = 0.5, 1.0, 30.0, 12.0
    roots = np.roots([rate**2, -rate * (rate + peak + on + off), peak * (rate + on)])
    for count in (1, 10**12):
        assert_allclose(mc.dominant_eigenvalue(ON_OFF, count, count * rate), min(roots), rtol=1e-12)


@pytest.mark.parametrize("source", [CHAIN, CYCLE, mc.MAP([[-2, 2], [0, -2]], [[0, 0], [2, 0]])])
@pytest.mark.parametrize("buffer", [2, 100, 1e5])
def test_the_effective_bandwidth_is_the_largest_eigenvalue_of_its_matrix(source, buffer):
    z = 1e-9 ** (1 / buffer)
    expected = np.linalg.eigvals((source.d0 + source.d1 / z) / (1 - z)).real.max()
    bandwidth = mc.effective_bandwidth(source, buffer, 1e-9)
    assert_allclose(bandwidth, expected, rtol=1e-9)
    assert_allclose(mc.dominant_eigenvalue(source, 7, 7 * bandwidth) ** buffer, 1e-9, rtol=1e-6)


@pytest.mark.parametrize("function", [mc.solve_multiplexer, mc.dominant_eigenvalue])
def test_an_overloaded_link_says_what_would_do(function):
    with pytest.raises(mc.OverloadError, match="above 120, or at most 9 sources") as caught:
        function(ON_OFF, 12, 100.0)
    assert isinstance(caught.value, LinkOverloadError)
    assert str(copy.copy(caught.value)) == str(caught.value)
    with pytest.raises(mc.OverloadError, match=r"above 10\.$"):
        function(ON_OFF, 1, 5.0)


def test_a_load_that_rounding_would_decide_is_withheld():
    with pytest.raises(mc.ConvergenceError, match="higher service rate"):
        at_load(CHAIN, 3, 1 - 1e-12)


@pytest.mark.parametrize(
    ("source", "count", "words", "largest"),
    [(CHAIN, 99, "5,050 lumped", 98), (CYCLE, 54, "1,540 lumped", 53), (CHAIN, 10**12, "10", 98)],
)
def test_too_many_states_are_refused_with_an_estimate(source, count, words, largest):
    with pytest.raises(mc.TooManyStatesError, match=f"{words}.*estimate") as caught:
        at_load(source, count, 0.8)
    error = copy.copy(caught.value)
    assert error.largest_count == most_sources(source) == largest
    assert_allclose(error.dominant_eigenvalue, at_load(source, 2, 0.8).eigenvalues[0], rtol=1e-12)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: mc.solve_multiplexer("voice", 2, 1.0), "Expected a process"),
        (lambda: mc.solve_multiplexer(CHAIN, 2.5, 9.0), "count is 2.5"),
        (lambda: mc.solve_multiplexer(CHAIN, 10**400, 9.0), "Use fewer sources"),
        (lambda: mc.solve_multiplexer(CHAIN, 2, math.nan), "service_rate is nan"),
        (lambda: mc.solve_multiplexer(CHAIN, 2, 1e300), "time unit"),
        (lambda: at_load(CHAIN, 2, 0.5).at_least([math.nan]), "levels"),
        (lambda: at_load(CHAIN, 2, 0.5).joint(-1), "level is -1"),
        (lambda: mc.effective_bandwidth(CHAIN, 0, 0.1), "buffer is 0"),
        (lambda: mc.effective_bandwidth(CHAIN, 10, 1), "overflow is 1"),
        (lambda: mc.effective_bandwidth(CHAIN, 1, 1e-200), "larger buffer"),
    ],
)
def test_bad_input_is_explained(call, words):
    with pytest.raises(mc.InputError, match=words):
        call()


@pytest.mark.parametrize("source", [CHAIN, CYCLE])
def test_a_poisson_stream_within_the_sources_has_its_own_wait(source):
    extra, rate = 2 * source.mean_rate, 7 * source.mean_rate
    result = mc.solve_multiplexer(mc.MMPP(source.generator, source.rates + extra / 4), 4, rate)
    service = mc.Exponential(1 / rate)
    classes = mc.solve_classes([(mc.identical(source, 4), service), (mc.poisson(extra), service)])
    for wait, each in zip(result.class_waits(extra), classes, strict=True):
        x = each.wait.mean() * np.array([0, 0.5, 8])
        assert_allclose(wait.sf(x), each.wait.sf(x), rtol=1e-5)
        assert_allclose(wait.moment(2), each.wait.moment(2), rtol=1e-8)
    with pytest.raises(mc.InputError, match="only a part"):
        result.class_waits(rate)
