"""Unlike classes on one link, against exact solutions of small sums and against simulation."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mmpp_core as mc
from mmpp_core.planning.admission import classes as solver

FAST, SLOW = mc.on_off(1, 1, 4, 1.0), mc.on_off(1, 100, 900, 2.0)
STIFF = mc.on_off(1, 1e4, 5e4, 1.0)
THREE = mc.BirthDeathMMPP([0.1, 0.1], [0.2, 0.3], [0, 0.5, 2])
RING = mc.MMPP([[-1, 1, 0], [0, -1, 1], [1, 0, -1]], [0, 0.1, 1])


def at_load(kind, classes, load, data=0.0):
    return kind(load / (data + sum(n * source.mean_rate for source, n in classes)))


def exact(classes, service, data=0.0):
    parts = [mc.identical(source, n) for source, n in classes if n]
    extra = [mc.poisson(data)] if data else []
    return mc.solve_classes([(part, service) for part in parts + extra])[: len(parts)]


def outcome(classes, service, probability, data=0.0, **bound):
    """Of `admit`'s answers, only that for the classes as given."""
    link = solver.ClassLink.checked(classes, service, data)
    return link.outcome(link.counts, mc.planning.LinkTarget(probability, **bound), lambda: None)


@pytest.fixture
def always_reduced(monkeypatch):
    monkeypatch.setattr(solver, "_QUICK_STATES", 0)
    monkeypatch.setattr(solver, "_SLOW_STATES", 0)
    monkeypatch.setattr(solver, "_CHAIN_STATES", 0)


def test_poisson_classes_give_the_m_m_1_queue():
    classes = [(mc.poisson(0.1), 3), (mc.poisson(0.2), 1), (mc.poisson(0.6), 0)]
    found = mc.admit(classes, mc.Exponential(1), 0.15, wait=4)
    for each, load in zip([found.now, *found.one_more[:2]], [0.5, 0.6, 0.7], strict=True):
        assert each.probability == pytest.approx(load * np.exp(-4 * (1 - load)), rel=1e-5)
    assert [each.fits for each in found.one_more] == [True, False, False]
    assert (found.one_more[2].counts, found.one_more[2].probability) == ((3, 1, 1), 1)
    assert all(each.sure and each.basis == "exact" for each in found.one_more)
    assert not found.warnings


@pytest.mark.parametrize(
    ("classes", "kind", "load", "data"),
    [
        ([(FAST, 12), (SLOW, 10)], mc.Deterministic, 0.5, 0.0),
        ([(FAST, 5), (SLOW, 4), (STIFF, 4)], mc.Exponential, 0.99, 1.0),
        ([(THREE, 16)], mc.Exponential, 0.6, 0.0),
        ([(SLOW, 400)], mc.Deterministic, 0.7, 0.0),
    ],
)
@pytest.mark.usefixtures("always_reduced")
def test_a_reductions_range_holds_the_exact_probability(classes, kind, load, data):
    service = at_load(kind, classes, load, data)
    queues = exact(classes, service, data)
    buffer = int(queues[0].length.isf(1e-5))
    cases = [({"buffer": buffer}, queues[0].length.sf(buffer - 1))]
    waits = queues[0].wait.isf([1e-2, 1e-8])
    cases += [({"wait": x}, max(queue.wait.sf(x) for queue in queues)) for x in waits]
    for bound, true in cases:
        found = outcome(classes, service, 0.5, data, **bound)
        assert found.basis == "reduction"
        assert true / 1.6 < found.low <= true <= found.high < 1.6 * true
        assert found.probability == pytest.approx(true, rel=0.02)


@settings(max_examples=6, deadline=None, derandomize=True)
@given(st.lists(st.floats(-1, 4), min_size=3, max_size=3), st.floats(0.3, 0.95))
def test_the_range_holds_at_any_time_scales(exponents, load):
    classes = [(mc.on_off(1, 10**x, 3 * 10**x, 1 + k), 3) for k, x in enumerate(exponents)]
    service = at_load(mc.Exponential, classes, load)
    queues = exact(classes, service)
    wait = queues[0].wait.isf(1e-4)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(solver, "_QUICK_STATES", 0)
        found = outcome(classes, service, 0.5, wait=wait)
    assert found.basis == "reduction"
    assert found.low <= max(queue.wait.sf(wait) for queue in queues) <= found.high


def test_a_sum_too_large_to_solve_agrees_with_simulation_class_by_class():
    sources = [FAST, mc.on_off(1, 0.3, 0.7, 0.3), mc.on_off(1, 0.5, 100, 15.0)]
    classes = [(source, 50) for source in sources]
    service, end = at_load(mc.Deterministic, classes, 0.6), 100_000
    streams = [mc.identical(source, 50) for source in sources]
    runs = [mc.simulate(x, int(1.2 * end * x.mean_rate), seed=k) for k, x in enumerate(streams)]
    times = [run.times[run.times < end] for run in runs]
    order = np.concatenate(times).argsort()
    labels = np.repeat(range(3), [len(each) for each in times])[order]
    walk = service.mean * np.arange(len(order)) - np.concatenate(times)[order]
    waits = walk - np.minimum.accumulate(walk)
    shares = [np.mean(waits[labels == k] > 0.3) for k in range(3)]
    found = outcome(classes, service, 0.5, wait=0.3)
    assert found.basis == "reduction"
    assert max(shares) > 1.5 * min(shares)
    assert found.probability == pytest.approx(max(shares), rel=0.08)


def test_a_close_call_is_solved_exactly_or_else_is_not_sure(monkeypatch):
    classes = [(FAST, 11), (SLOW, 10)]
    service = at_load(mc.Exponential, classes, 0.6)
    true = max(queue.wait.sf(5) for queue in exact(classes, service))
    close = outcome(classes, service, 1.001 * true, wait=5)
    assert (close.basis, close.fits, close.sure) == ("exact", True, True)
    monkeypatch.setattr(solver, "_SLOW_STATES", 0)
    found = mc.admit(classes, service, 1.001 * true, wait=5)
    assert (found.now.basis, found.now.sure, found.one_more[1].sure) == ("reduction", False, True)
    assert "either way" in found.warnings[0]


def test_a_cycle_is_exact_while_small_and_then_only_estimated():
    assert mc.admit([(RING, 2), (FAST, 2)], mc.Exponential(0.5), 0.1, wait=5).now.basis == "exact"
    found = mc.admit([(RING, 40), (FAST, 40)], mc.Exponential(0.03), 0.1, wait=5)
    assert (found.now.basis, found.now.sure) == ("estimate", False)
    assert "not a reversible MMPP" in found.warnings[0]


def test_the_estimate_is_where_the_effective_bandwidths_fill_the_link():
    rate = 7 * mc.effective_bandwidth(RING, 30, 1e-6) + 9 * mc.effective_bandwidth(SLOW, 30, 1e-6)
    found = mc.admit(
        [(RING, 7), (SLOW, 9)], mc.Exponential(1 / rate), 0.1, buffer=30, estimate=True
    )
    assert found.now.probability == pytest.approx(1e-6, rel=1e-5)


@pytest.mark.usefixtures("always_reduced")
def test_the_boundary_is_that_of_the_exact_queues():
    service, rest = mc.Exponential(0.25), (mc.poisson(0.2), 1)

    def fits(first, second):
        queues = exact([(SLOW, first), (FAST, second), rest], service)
        return max(queue.wait.sf(10) for queue in queues) <= 0.05

    done = []
    classes = [(SLOW, 0), (FAST, 0), rest]
    points = mc.admissible_region(classes, service, 0.05, wait=10, progress=done.append).boundary
    assert [point.count for point in points] == list(range(len(points)))
    assert len(points) > 2
    for point in points:
        assert fits(point.count, point.low)
        assert not fits(point.count, point.high + 1)
        assert point.sure == (point.low == point.high)
    assert not fits(len(points), 0)
    assert done == sorted(done)
    assert done[-1] == 1


def test_a_wide_region_takes_few_queues_and_gives_the_range_of_a_doubtful_point(monkeypatch):
    """The queue is M/M/1, with the range that a reduction would have."""
    solved = []

    def rough(link, counts, target, step):
        solved.append(counts)
        chance = min(link.load(counts), 1) ** target.buffer
        return link._judged(counts, target, chance, chance / 1.02, chance * 1.02, "reduction")

    monkeypatch.setattr(solver.ClassLink, "outcome", rough)
    classes = [(mc.poisson(0.011), 0), (mc.poisson(0.00037), 0)]
    points = mc.admissible_region(classes, mc.Exponential(1), 1e-3, buffer=20).boundary
    for point in points:
        loads = np.array([1e-3 / 1.02, 1e-3, 1.02e-3]) ** (1 / 20) - 0.011 * point.count
        assert [point.low, point.most, point.high] == (loads // 0.00037).tolist()
        assert (point.sure, point.bandwidths) == (False, point.most)
    assert len(points) == 17
    assert len(solved) < 10 * 17


def test_a_region_is_empty_if_the_rest_miss_the_target():
    classes = [(FAST, 1), (SLOW, 1), (mc.poisson(0.9), 1)]
    assert mc.admissible_region(classes, mc.Exponential(1), 0.01, wait=1).boundary == ()


@pytest.mark.parametrize("question", [mc.admit, mc.admissible_region])
def test_progress_can_stop_the_work(question):
    def stop(done):
        if done:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        question([(FAST, 2), (SLOW, 2)], mc.Exponential(0.5), 0.1, wait=5, progress=stop)


@pytest.mark.parametrize(
    ("classes", "words"),
    [
        ([], "There are no classes"),
        ([(FAST, 1)] * 9, "9 classes, and the limit is 8"),
        ([(mc.VoiceLine(), 1), (mc.poisson(1, unit="s"), 1)], "'ms' and class 2 in 's'"),
        ([FAST, SLOW], "a source and a count"),
        (FAST, "a source and a count"),
        ([(FAST, 1), (SLOW, -1)], "count of class 2 is -1"),
        ([(FAST, 1), (SLOW, 10**8)], "limit is 10,000,000"),
        ([(FAST, 1)], "a region needs two"),
        ([(FAST, 1), (mc.poisson(1e-9), 1)], "room for .* class 2"),
    ],
)
def test_bad_classes_are_refused(classes, words):
    with pytest.raises(mc.InputError, match=words):
        mc.admissible_region(classes, mc.Exponential(1), 0.1, wait=5)
