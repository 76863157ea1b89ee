"""Sweeps agree with the public functions, position by position."""

from itertools import pairwise

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import mmpp_core as mc
from mmpp_core.queues import FAINT, DataClass, QueueSetup
from mmpp_core.reduction import Bands, edges, state_order, trials

VOICE = mc.example("voice-134")
SHAPES = [
    mc.Deterministic(1.0),
    mc.Exponential(1.0),
    mc.Gamma(0.3, 1.0),
    mc.Empirical([0.5, 1.0, 4.0]),
]


def assert_agrees(process, found, service, times=(), order="high-first"):
    queue = service if isinstance(service, QueueSetup) else QueueSetup(service)
    true = queue.solve(process).wait
    mean, percentile = true.mean(), true.ppf(0.999)
    for k, trial in enumerate(found):
        small = mc.aggregate(process, trial.partition, order=order).process
        curves, wait = mc.curve_errors(process, small), queue.solve(small).wait
        assert found.sqsd_error[k] == pytest.approx(curves.sqsd, rel=1e-6, abs=1e-9)
        assert found.dispersion_error[k] == pytest.approx(curves.dispersion, rel=1e-6, abs=1e-9)
        assert trial.curves.sqsd == pytest.approx(
            mc.sqsd(small, mc.curve_grid(process).frequencies), rel=1e-8, abs=0
        )
        assert trial.waits.values["wait_mean"] == pytest.approx(wait.mean(), rel=1e-6, abs=0)
        assert trial.waits.values["wait_p999"] == pytest.approx(wait.ppf(0.999), rel=1e-3, abs=0)
        errors = abs(wait.mean() / mean - 1), abs(wait.ppf(0.999) / percentile - 1)
        assert found.mean_wait_error[k] == pytest.approx(errors[0], rel=1e-6, abs=1e-6)
        assert found.percentile_error[k] == pytest.approx(errors[1], rel=1e-3, abs=1e-3)
        tail = wait.sf(np.array(times), atol=FAINT)
        given_as_0 = (trial.tail == 0) & (tail <= FAINT)
        assert trial.tail[~given_as_0] == pytest.approx(tail[~given_as_0], rel=1e-3, abs=1e-11)


@pytest.mark.parametrize(
    ("name", "edge", "order"),
    [
        ("voice-134", 83, "high-first"),
        ("voice-134", 40, "ascending"),
        ("voice-60", 43, "high-first"),
        ("random-100", 75, "high-first"),
        ("mixed-classes", 20, "ascending"),
        ("trunk-overflow", 20, "high-first"),
    ],
)
def test_the_examples_agree_with_the_public_functions(name, edge, order):
    e = mc.example(name)
    reach = Bands(e.source, e.partition).positions(edge)
    times = np.linspace(0, 1.5 * mc.solve_queue(e.source, e.service).wait.ppf(0.999), 13)
    options = {"positions": reach[:: -len(reach) // 7], "order": order, "tail_at": times}
    sweep = mc.sweep_edge(e.source, e.partition, edge, service=e.service, **options)
    assert sweep.best == sweep.positions[sweep.worst_error.argmin()]
    assert_agrees(e.source, sweep, e.service, times, order)


@settings(max_examples=12, deadline=None, derandomize=True)
@given(
    st.integers(0, 10**6),
    st.sampled_from(["line", "ring", "dense"]),
    st.sampled_from([1, 7]),
    st.sampled_from(SHAPES),
    st.sampled_from([0.2, 0.8, 0.999]),
)
def test_stiff_and_cyclic_models_agree(seed, kind, decades, shape, load):
    rng, n = np.random.default_rng(seed), 9
    links = {
        "line": np.eye(n, k=1) + np.eye(n, k=-1),
        "ring": np.roll(np.eye(n), 1, axis=1),
        "dense": 1 - np.eye(n),
    }[kind]
    q = links * 10 ** rng.uniform(-decades, 0, (n, n))
    process = mc.MMPP(q - np.diag(q.sum(axis=1)), rng.uniform(0, 2, n))
    service = shape.with_mean(load / process.mean_rate)
    times = service.mean * np.array([0, 0.3, 1, 2, 7, 50, 1e3])
    sweep = mc.sweep_edge(process, "0-3:2, 4-7:1", 4, service=service, tail_at=times)
    assert_agrees(process, sweep, service, times)


def test_a_large_model_agrees_where_its_sets_are_too_rare_for_a_float():
    process = mc.on_off(1349, 352.0, 650.0, 1 / 16)
    service = mc.Deterministic(0.97 / process.mean_rate)
    sets = "0-399:1, 400-549:2, 550-1349:1"
    sweep = mc.sweep_edge(process, sets, 550, service=service, positions=[420, 480, 700, 1349])
    assert_agrees(process, sweep, service)


def test_nearly_every_position_is_batched(monkeypatch):
    solve, alone = trials._solved_waits, []
    monkeypatch.setattr(trials, "_solved_waits", lambda *given: alone.append(1) or solve(*given))
    sweep = mc.sweep_edge(VOICE.source, VOICE.partition, 83, service=VOICE.service)
    assert sweep.positions.tolist() == list(range(41, 135))
    assert len(alone) <= 2


def test_another_queue_and_another_row_of_states():
    process, service = mc.example("mixed-classes").source, mc.Exponential(6.0)
    row, queue = state_order(process, "rate"), QueueSetup(service, servers=2, capacity=9)
    sets = mc.Partition((mc.StateSet.from_indices(row[:45], states=2),))
    sweep = mc.sweep_edge(process, sets, 45, service=queue, by="rate", positions=[48, 44])
    assert sweep.at(48).partition.sets[0].indices.tolist() == sorted(row[:48])
    assert_agrees(process, sweep, queue)


def test_an_edge_passes_kept_states_and_stops_short_of_emptying_a_set():
    sweep = mc.sweep_edge(mc.on_off(7, 1.0, 1.0, 1.0), "1-2:1, 5-6:2", 3)
    assert [str(trial.partition) for trial in sweep] == [
        *("1:1, 5-6:2", "1-2:1, 5-6:2", "1-3:1, 5-6:2", "1-4:1, 5-6:2", "1-5:1, 6:2")
    ]
    assert sweep.mean_wait_error is None


def test_a_position_that_fails_is_marked_and_the_rest_stand(monkeypatch):
    def aggregate(process, partition, order):
        if partition.sets[-1].first == 82:
            raise mc.ConvergenceError("No luck.")
        return mc.aggregate(process, partition, order=order)

    monkeypatch.setattr(trials, "aggregate", aggregate)
    sweep = mc.sweep_edge(VOICE.source, VOICE.partition, 83, positions=[82, 83])
    assert sweep.failures == ("No luck.", None)
    assert (np.isnan(sweep.sqsd_error).tolist(), sweep.best) == ([True, False], 83)
    assert sweep.at(82).sqsd_error is None


def test_bad_edges_and_positions_are_refused_with_a_remedy():
    with pytest.raises(mc.InputError, match="Use one of 0, 40, 83, 135"):
        mc.sweep_edge(VOICE.source, VOICE.partition, 82)
    with pytest.raises(mc.InputError, match="only from 41 to 134"):
        mc.sweep_edge(VOICE.source, VOICE.partition, 83, positions=[40])


def test_set_errors_are_those_of_each_set_alone():
    found = mc.set_errors(VOICE.source, VOICE.partition, service=VOICE.service)
    assert [str(trial.partition) for trial in found] == ["0-39:1", "40-82:2", "83-134:1"]
    assert_agrees(VOICE.source, found, VOICE.service)


def test_polishing_ends_where_no_edge_improves_and_adds_no_state():
    process, start = mc.example("voice-60").source, "0-19:1, 20-23:2, 24-60:1"
    polished = mc.polish_partition(process, start)
    before, after = (mc.aggregate(process, each).process for each in (start, polished))
    error = mc.curve_errors(process, after).worst
    assert after.n_states <= 4
    assert error < mc.curve_errors(process, before).worst / 5
    for edge in Bands(process, polished).edges:
        rivals = [t for t in mc.sweep_edge(process, polished, edge) if t.process.n_states <= 4]
        assert min(t.worst_error for t in rivals) > error - 2e-9


def test_polishing_a_long_edge_tries_few_positions_and_finds_the_best(monkeypatch):
    process, start = mc.on_off(799, 1.0, 1.0, 1.0), "0-394:2, 395-799:2"
    tried, sweep = [], edges.sweep_edge

    def counted(*given, positions, **more):
        tried.append(len(positions))
        return sweep(*given, positions=positions, **more)

    monkeypatch.setattr(edges, "sweep_edge", counted)
    edge = mc.polish_partition(process, start).sets[1].first
    assert max(tried) <= 200
    errors = sweep(process, start, 395).worst_error
    assert errors[edge - 1] == pytest.approx(errors.min(), abs=2e-9)
    assert errors[edge - 1] < errors[394] / 2


def test_a_sweep_judges_the_sources_own_wait_where_data_is_a_class_of_its_own():
    lines = mc.on_off(8, 30.0, 50.0, 1.0)
    process = mc.superpose(lines, mc.poisson(2.0))
    queue = QueueSetup(mc.Exponential(0.16), data=DataClass(2.0, own_service=False))
    assert_agrees(process, mc.sweep_edge(process, "0-3:1, 4-8:2", 4, service=queue), queue)


def test_a_state_that_is_seldom_left_needs_no_slower_solver(monkeypatch):
    sets = "0-5:1, 6-19:2, 20-134:1"
    with monkeypatch.context() as patch:
        patch.delattr(trials, "_solved_waits")
        found = mc.sweep_edge(VOICE.source, sets, 20, service=VOICE.service, positions=[12, 20, 28])
    assert_agrees(VOICE.source, found, VOICE.service)


@settings(max_examples=60, derandomize=True, deadline=None)
@given(st.lists(st.sampled_from([-1, 0, 1, 2]), min_size=9, max_size=9), st.data())
def test_edges_moved_together_keep_every_band_and_the_other_edges(owners, data):
    process = mc.superpose(mc.on_off(2, 1.0, 1.0, 5.0), mc.on_off(2, 1.0, 2.0, 2.0))
    by = data.draw(st.sampled_from(["index", "rate"]))
    row, owners = state_order(process, by), np.array([0, *owners[1:]])[::-1]
    groups = [row[owners == k] for k in range(3) if k in owners]
    bands = Bands(
        process, mc.Partition([mc.StateSet.from_indices(g, states=1) for g in groups]), by
    )
    old = bands.edges.tolist()
    moving = sorted(data.draw(st.sets(st.sampled_from(old), min_size=1, max_size=2)))
    to = [data.draw(st.sampled_from(bands.room(edge, moving))) for edge in moving]
    assume(len(to) == 1 or to[0] < to[1])
    moves = dict(zip(moving, to, strict=True))
    wanted = np.full(9, -1)
    for start, end in pairwise(old):
        low, high = moves.get(start, start), moves.get(end, end)
        assert low < high or (low == high and owners[start] == -1)
        wanted[low:high] = owners[start]
    found = {frozenset(each.indices) for each in bands.moved_together(moves).sets}
    assert found == {frozenset(row[wanted == k]) for k in range(3) if k in owners}
