import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mmpp_core as mc
from mmpp_core.planning.solutions import without_rare_states
from mmpp_core.queues.finite import chain, loss_curve, sweep
from mmpp_core.queues.multiplexer import dominant_eigenvalue
from tests.oracles.finite_queue import DenseQueue

LINE, PACKET = mc.VoiceLine(), mc.Deterministic(1 / 3)
THREE = mc.MMPP([[-1, 1, 0], [1, -2, 1], [0, 2, -2]], [0, 2, 8])
DATA = 0.5, mc.Exponential(0.26)
LONG_COXIAN = mc.PhaseType(np.eye(40)[0], 200 * np.eye(40, k=1) - 201 * np.eye(40))


@settings(max_examples=12)
@given(st.floats(-12, -1), st.floats(1, 4), st.sampled_from([1e-9, 1.0, 1e9]))
def test_poisson_sources_follow_the_closed_forms(exponent, size, unit):
    source, service, p = mc.poisson(0.001 / unit), mc.Exponential(unit), 10**exponent
    buffer = round(10**size)
    most = mc.max_sources(source, service, p, buffer=buffer)
    assert (most.value / 1000) ** buffer == pytest.approx(most.achieved, rel=1e-4, abs=0)
    assert most.achieved <= p < ((most.value + 1) / 1000) ** buffer * 1.0001
    assert most.poisson == most.value
    assert mc.least_buffer(source, 990, service, p).value == math.ceil(math.log(p, 0.99))
    least = mc.least_link_rate(source, 500, service, p, buffer=buffer)
    assert least.value * unit == pytest.approx(0.5 / p ** (1 / buffer), rel=1e-5)


@pytest.mark.parametrize("two_state", [False, True])
def test_one_more_voice_line_would_miss_the_target(two_state):
    plan = mc.max_sources(LINE, PACKET, 1e-3, wait=10, data=DATA, two_state=two_state)

    def late(process):
        voice, _ = mc.solve_classes([(process, PACKET), (mc.poisson(DATA[0]), DATA[1])])
        return voice.wait.sf(10)

    def model(lines):
        return mc.heffes_lucantoni(LINE, lines) if two_state else LINE.on_off(lines)

    assert late(model(plan.value)) == pytest.approx(plan.achieved)
    assert plan.achieved <= 1e-3 < late(model(plan.value + 1))
    within, past = (late(mc.poisson(n * LINE.mean_rate)) for n in (plan.poisson, plan.poisson + 1))
    assert within <= 1e-3 < past
    assert plan.load == pytest.approx(plan.value * LINE.mean_rate / 3 + 0.13)
    assert (plan.method, plan.estimate) == ("spectral", False)


def test_the_multiplexer_gives_the_answers_of_the_lumped_queue():
    service = mc.Exponential(1 / 20)
    plan = mc.max_sources(THREE, service, 1e-4, wait=2)
    within, past = (mc.solve_queue(mc.identical(THREE, plan.value + k), service) for k in (0, 1))
    assert within.wait.sf(2) == pytest.approx(plan.achieved, rel=1e-4)
    assert plan.achieved <= 1e-4 < past.wait.sf(2)
    buffer = mc.least_buffer(THREE, plan.value, service, 1e-9).value
    assert within.length.sf(buffer - 1) <= 1e-9 < within.length.sf(buffer - 2)


def test_data_like_the_sources_packets_keeps_the_multiplexer():
    service = mc.Exponential(1 / 30)
    plan = mc.max_sources(THREE, service, 1e-4, wait=2, data=(10, service))
    within, past = (
        mc.solve_classes([(mc.identical(THREE, n), service), (mc.poisson(10), service)])[0].wait
        for n in (plan.value, plan.value + 1)
    )
    assert within.sf(2) == pytest.approx(plan.achieved, rel=1e-4)
    assert plan.achieved <= 1e-4 < past.sf(2)
    with pytest.raises(mc.TooManyStatesError, match="limit is 5,000"):
        mc.least_buffer(THREE, 99, mc.Exponential(1e-3), 1e-9, data=(10, mc.Exponential(1e-3)))


@pytest.mark.parametrize("loss", [False, True])
def test_the_three_questions_agree(loss):
    options = {"loss": loss, "data": DATA, "two_state": True}
    buffer = mc.least_buffer(LINE, 95, PACKET, 1e-6, **options)
    assert buffer.poisson < buffer.value
    assert ("mixed service" in buffer.method) == loss
    options["buffer"] = buffer.value
    assert mc.max_sources(LINE, PACKET, 1e-6, **options).value == 95
    link = mc.least_link_rate(LINE, 95, PACKET, buffer.achieved, link_rate=1536, **options)
    assert link.value == pytest.approx(1536, rel=1e-6)
    assert link.achieved <= buffer.achieved


def test_a_finite_buffer_may_be_offered_more_than_it_carries():
    # At a capacity of 1 the loss is load / (1 + load).
    plan = mc.max_sources(mc.poisson(0.1), mc.Exponential(1), 0.61, buffer=1, loss=True)
    assert (plan.value, plan.achieved) == (15, pytest.approx(0.6))


def test_too_many_states_are_refused_before_any_solution_and_can_be_estimated():
    service, steps = mc.Exponential(1 / 6000), []
    with pytest.raises(mc.TooManyStatesError, match=r"793,170 lumped.*estimate=True") as caught:
        mc.max_sources(THREE, service, 1e-9, buffer=100, progress=steps.append)
    assert (len(steps), caught.value.count, caught.value.largest_count) == (1, 1258, 98)
    plan = mc.max_sources(THREE, service, 1e-9, buffer=100, estimate=True)
    within, past = (dominant_eigenvalue(THREE, plan.value + k, 6000) ** 100 for k in (0, 1))
    assert plan.achieved == pytest.approx(within, rel=1e-7, abs=0)
    assert within <= 1e-9 < past
    assert plan.estimate
    assert "estimate" in plan.method


def test_the_estimate_has_the_slope_of_the_exact_tails():
    classes = [(LINE.on_off(8), mc.Deterministic(4)), (mc.poisson(0.05), mc.Exponential(2))]
    voice, _ = mc.solve_classes(classes)
    options = {"data": (0.05, classes[1][1]), "estimate": True}
    plan = mc.least_buffer(LINE, 8, classes[0][1], 1e-9, **options)
    ratio = voice.length.sf(plan.value) / voice.length.sf(plan.value - 1)
    assert plan.achieved ** (1 / plan.value) == pytest.approx(ratio, rel=1e-5)


def test_the_remedy_for_a_target_that_cannot_be_met_meets_it():
    with pytest.raises(mc.InputError, match=r"cannot be met.* 7\.603 times as fast"):
        mc.max_sources(LINE, PACKET, 1e-9, wait=0.1, two_state=True)
    assert (
        mc.max_sources(LINE, mc.Deterministic(1 / 3 / 7.603), 1e-9, wait=0.1, two_state=True).value
        == 1
    )


def test_an_overloaded_link_says_what_would_do():
    with pytest.raises(mc.InputError, match=r"overloaded.*1\.025.*at most 136 sources"):
        mc.least_buffer(LINE, 140, PACKET, 1e-9)
    with pytest.raises(mc.InputError, match=r"overloaded.*times as fast, or send less data"):
        mc.max_sources(LINE, PACKET, 1e-3, wait=10, data=(4, DATA[1]))


def test_a_probability_lost_in_rounding_is_not_taken_as_met():
    with pytest.raises(mc.ConvergenceError, match="lost in rounding"):
        mc.least_buffer(LINE, 80, PACKET.with_mean(0.15), 1e-100)


def test_a_buffer_is_sized_for_a_probability_that_only_rare_states_reach():
    plan = mc.least_buffer(LINE, 60, PACKET, 1e-20)
    finite = mc.solve_queue(mc.identical(LINE.on_off(1), 60), PACKET, capacity=3 * plan.value)
    assert finite.length.sf(plan.value - 1) <= 1e-20 < finite.length.sf(plan.value - 2)


def test_progress_rises_to_one():
    seen = []
    mc.least_link_rate(LINE, 100, PACKET, 1e-3, wait=10, two_state=True, progress=seen.append)
    assert seen == sorted(set(seen))
    assert (seen[0], seen[-1]) == (0, 1)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"wait": None}, "either a wait or a buffer"),
        ({"buffer": 5}, "either a wait or a buffer"),
        ({"probability": 1000}, "use 0.001"),
        ({"wait": -1}, "wait is -1"),
        ({"loss": True}, "needs a buffer"),
        ({"data": 0.5}, "a Poisson rate and a service time"),
        ({"source": THREE, "two_state": True}, "VoiceLine"),
        ({"source": "voice"}, "Expected a process"),
        ({"service": mc.Deterministic(1e-20)}, "one time unit"),
    ],
)
def test_bad_input_is_refused(options, message):
    with pytest.raises(mc.InputError, match=message):
        mc.max_sources(
            **{"source": LINE, "service": PACKET, "probability": 0.1, "wait": 9} | options
        )


def wheel(n):
    """A cycle of ever busier states, which a short cut to its start seldom lets finish."""
    generator = np.roll(np.eye(n), 1, axis=1) * np.geomspace(1, 1e-2, n)[:, None]
    generator[3:, 0] += 1.0
    return mc.MMPP(generator - np.diag(generator.sum(axis=1)), np.arange(n) + 0.5)


@pytest.mark.parametrize(
    "source",
    [LINE.on_off(40), mc.on_off(30, 1e4, 9e4, 1.0), wheel(30)],
    ids=["voice", "stiff", "cyclic"],
)
@pytest.mark.parametrize("load", [0.5, 0.999, 1.2])
@pytest.mark.parametrize("error", [1e-2, 1e-8])
def test_censoring_rare_states_keeps_the_loss_within_its_bound(source, load, error):
    mean, fewer = load / source.mean_rate, without_rare_states(source, 8, error)
    assert fewer.n_states < source.n_states
    for capacity in (1, 8):
        whole = DenseQueue(source, {1: ([1], [[-1 / mean]])}, capacity).loss
        loss = mc.solve_queue(fewer, mc.Exponential(mean), capacity=capacity).loss_probability
        assert abs(loss - whole) <= error


@pytest.mark.parametrize(("load", "probability"), [(0.4, 1e-12), (0.8, 1e-4), (0.999, 0.03)])
@pytest.mark.parametrize("shape", [mc.Deterministic, mc.Exponential])
def test_a_loss_plan_has_the_buffer_of_the_whole_source(shape, load, probability):
    lines = LINE.on_off(45)
    service = shape(load / lines.mean_rate)
    plan = mc.least_buffer(LINE, 45, service, probability, loss=True)
    smaller, found = loss_curve(lines, service, [plan.value - 1, plan.value])
    assert found <= probability < smaller
    assert plan.achieved == pytest.approx(found, rel=1e-6, abs=0)


def test_a_loss_plan_past_a_limit_names_the_service():
    restless = mc.MMPP([[-1e7, 1e7], [1e7, -1e7]], [0, 0.2])
    with pytest.raises(
        mc.InputError, match=r"phase-type\. Use an exponential service, for the data"
    ):
        mc.least_buffer(restless, 2, mc.Deterministic(1), 1e-3, loss=True, data=DATA)
    data = DATA[0], mc.Exponential(1)
    assert mc.least_buffer(restless, 2, mc.Exponential(1), 1e-3, loss=True, data=data).value == 16


def test_a_loss_plan_does_not_speak_of_a_capacity(monkeypatch):
    monkeypatch.setattr(chain, "_MOST_PRODUCTS", 1e6)
    with pytest.raises(mc.InputError, match="Use an exponential service") as caught:
        mc.least_buffer(LINE, 8, mc.Deterministic(4), 1e-6, loss=True)
    assert "capacity" not in str(caught.value)
    assert mc.least_buffer(LINE, 8, mc.Exponential(4), 1e-6, loss=True).achieved <= 1e-6


def test_a_loss_plan_with_too_many_phases_names_the_service():
    with pytest.raises(mc.InputError, match=r"40 service phases.* Use an exponential service\."):
        mc.least_buffer(LINE, 130, LONG_COXIAN, 1e-30, loss=True)


def test_a_loss_with_too_long_a_buffer_can_be_estimated():
    question, asked = (LINE, 120, PACKET, 1e-3), {"buffer": 14_000, "loss": True}
    with pytest.raises(mc.InputError, match=r"buffer is 14,000.* 13,660\. Ask for an estimate"):
        mc.least_link_rate(*question, **asked)
    assert mc.least_link_rate(*question, estimate=True, **asked).estimate


def test_a_loss_beyond_floating_point_can_be_estimated(monkeypatch):
    monkeypatch.setattr(sweep, "stationary_vector", lambda m: np.ones(1) if len(m) == 1 else None)
    with pytest.raises(mc.ConvergenceError, match="Ask for an estimate"):
        mc.least_buffer(LINE, 8, PACKET, 1e-3, loss=True)
    assert mc.least_buffer(LINE, 8, PACKET, 1e-3, loss=True, estimate=True).estimate


def test_a_buffer_too_large_for_any_loss_can_bound_an_overflow():
    question = mc.poisson(0.001), mc.Exponential(1), 1e-3
    with pytest.raises(mc.InputError, match=r"buffer is 2000000.* leave out loss"):
        mc.max_sources(*question, buffer=2_000_000, loss=True)
    assert mc.max_sources(*question, buffer=2_000_000).value == 999


def test_more_lines_than_two_states_serve_can_be_estimated():
    question = LINE, mc.Deterministic(1e-6), 1e-3
    with pytest.raises(mc.InputError, match=r"two_state is 1,000,000\. Leave it out, and ask"):
        mc.max_sources(*question, wait=1, two_state=True)
    assert mc.max_sources(*question, wait=1, estimate=True).load == pytest.approx(1, abs=0.01)


def test_the_count_that_an_overloaded_loss_plan_offers_can_be_served():
    source, service = mc.on_off(1, 1, 1, 1), mc.Deterministic(1 / 14)
    with pytest.raises(mc.InputError, match="at most 27 sources"):
        mc.least_buffer(source, 30, service, 1e-6, loss=True)
    assert mc.least_buffer(source, 27, service, 1e-6, loss=True).achieved <= 1e-6
