"""An exercise marks as the public functions would, and refuses what it could not mark soundly."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mmpp_core as mc
from mmpp_core.queues import QueueSetup

SOURCE = mc.on_off(30, 1.0, 2.0, 3.0)
SERVICE = mc.Deterministic(0.9 / SOURCE.mean_rate)
VOICE = mc.example("voice-134")


def test_one_state_is_marked_by_pollaczek_and_khinchine_and_by_the_dispersions_limit():
    true = mc.solve_queue(SOURCE, SERVICE).wait.mean()
    found = mc.Exercise(SOURCE, "mean_wait", 0.01, 3, service=SERVICE).mark("0-30:1")
    assert found.error + 1 == pytest.approx(0.9 * SERVICE.mean / (2 * 0.1) / true, rel=1e-9)
    limit = 1 + 2 * 3.0 * 1.0 * (2 / 3) ** 2
    curve = mc.Exercise(SOURCE, "dispersion", 0.01, 3).mark("0-30:1")
    assert (curve.error, curve.states, curve.passes) == (pytest.approx(1 / limit - 1), 1, False)


@settings(max_examples=15)
@given(st.integers(1, 28), st.sampled_from(["high-first", "ascending"]), st.floats(0.6, 0.9999))
def test_each_measure_is_that_of_the_public_functions(edge, order, level):
    sets = f"0-{edge}:2, {edge + 1}-30:2"
    small = mc.aggregate(SOURCE, sets, order=order).process
    curves = mc.curve_errors(SOURCE, small)
    ours, true = (mc.solve_queue(each, SERVICE).wait for each in (small, SOURCE))

    def error(measure):
        exercise = mc.Exercise(SOURCE, measure, 0.05, 4, service=SERVICE, percentile=level)
        found = exercise.mark(sets, order=order)
        assert found.passes == (abs(found.error) <= 0.05)
        return found.error

    sizes = [abs(error(name)) for name in ("sqsd", "dispersion", "curves")]
    assert sizes == [curves.sqsd, curves.dispersion, curves.worst]
    assert error("mean_wait") == pytest.approx(ours.mean() / true.mean() - 1)
    assert error("percentile") == pytest.approx(ours.ppf(level) / true.ppf(level) - 1)


def test_too_many_states_fail_and_far_too_many_are_not_built(monkeypatch):
    exercise = mc.Exercise(SOURCE, "curves", 0.5, 2)
    over = exercise.mark("1-30:2")
    assert (over.states, over.passes, abs(over.error) < 0.5) == (3, False, True)
    monkeypatch.setattr("mmpp_core.reduction.exercise.aggregate", None)
    far = exercise.mark("0-2:2, 3:2, 4-5:1, 6-9:keep")
    assert (far.states, far.passes, far.error) == (29, False, None)


def test_the_best_answer_is_the_smallest_that_passes_or_else_the_closest():
    def best(states):
        return mc.Exercise(VOICE.source, "mean_wait", 0.005, states, service=VOICE.service).best()

    assert (str(best(8).partition), best(8).passes) == ("0-76:2, 77-134:2", True)
    assert (best(3).states, best(3).passes) == (3, True)  # No suggestion of three passes.
    assert (best(2).states, best(2).passes) == (2, False)


def test_the_best_answer_suits_a_queue_that_the_suggestions_ignore():
    queue = QueueSetup(VOICE.service, capacity=30)
    exercise = mc.Exercise(VOICE.source, "mean_wait", 0.01, 4, service=queue)
    suggested = mc.suggest_partition(VOICE.source, states=4, service=VOICE.service)
    assert (exercise.mark(suggested).passes, exercise.best().passes) == (False, True)


def test_the_worst_set_is_the_one_that_set_errors_blames():
    sets = "0-5:1, 6-11:1, 12-30:1"
    exercise = mc.Exercise(SOURCE, "mean_wait", 0.01, 3, service=SERVICE)
    blamed = mc.set_errors(SOURCE, sets, service=SERVICE).mean_wait_error.argmax()
    assert exercise.worst_set(sets) == mc.Partition.parse(sets).sets[blamed]


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"process": mc.MAP([[-1, 0], [0, -1]], [[0, 1], [1, 0]])}, "needs an MMPP"),
        ({"measure": "wait"}, "must be 'sqsd'"),
        ({"within": 5}, "For 1%, use 0.01"),
        ({"within": 1e-9}, "from 0.0001"),
        ({"states": 31}, "nothing merged"),
        ({"service": None}, "Give a service"),
        ({"service": mc.Deterministic(1.0)}, "without bound"),
        ({"service": QueueSetup(SERVICE, servers=2)}, "noise could decide"),
        ({"percentile": 99}, "use 0.999"),
        ({"percentile": 0.01}, "figure to match is 0"),
    ],
)
def test_what_cannot_be_marked_soundly_is_refused(changes, words):
    usual = {"process": SOURCE, "measure": "percentile", "within": 0.1, "states": 4}
    with pytest.raises(mc.InputError, match=words):
        mc.Exercise(**usual | {"service": SERVICE} | changes).mark("0-30:2")
