"""Plans for sources and data whose packets differ in size."""

import numpy as np
import pytest

import mmpp_core as mc
from mmpp_core.planning import CONTINUED, losses, overflow
from mmpp_core.planning.overflow import OverflowTable
from tests.oracles.shared_link import simulate_link

LINE, PACKET = mc.VoiceLine(), mc.Deterministic(1 / 3)
SMALL_DATA = 3.75, mc.Exponential(10 / 192)
"""300 kb/s of 10-byte packets, at 1.536 Mb/s."""
CYCLE = mc.MAP([[-3, 1, 0], [0, -2, 1], [0.1, 0, -1]], [[1, 0, 1], [0, 0, 1], [0.9, 0, 0]])


def table_of(queue):
    return OverflowTable(queue.wait.workload, np.ones(queue.wait.workload.process.n_states))


@pytest.mark.parametrize(
    ("process", "service", "data", "levels"),
    [
        (LINE.on_off(4), mc.Deterministic(6), (1, mc.Exponential(0.2)), [1, 2, 10, 100, 1000]),
        (CYCLE, PACKET, (2, mc.Exponential(0.1)), [1, 2, 10, 30]),
        (CYCLE, mc.Exponential(0.5), (0.38, mc.Deterministic(1)), [1, 50, 5000]),
        (mc.MMPP([[-1e-4, 1e-4], [1, -1]], [0.1, 9]), PACKET, (0.1, mc.Exponential(4)), [1, 9, 60]),
    ],
    ids=["voice", "cyclic", "heavy", "stiff"],
)
def test_the_table_agrees_with_the_matrix_transform_of_a_small_model(
    process, service, data, levels
):
    queue = mc.solve_classes([(process, service), (mc.poisson(data[0]), data[1])])[0]
    assert "mixed" not in queue.method
    found, exact = table_of(queue).at_least(levels, atol=0.0)
    assert exact.all()
    assert found == pytest.approx(queue.length.sf(np.array(levels) - 1), rel=1e-4, abs=0)


def test_the_table_agrees_with_one_class_of_many_states():
    queue = mc.solve_queue(LINE.on_off(100), PACKET)
    found, _ = table_of(queue).at_least([1, 20, 250], atol=0.0)
    assert found == pytest.approx(queue.length.sf([0, 19, 249]), rel=1e-5, abs=0)


def test_small_data_packets_need_the_buffer_that_simulation_needs():
    plan = mc.least_buffer(LINE, 75, PACKET, 1e-3, data=SMALL_DATA)
    assert (plan.value, plan.estimate, plan.warnings) == (36, False, ())
    seen, _ = simulate_link(LINE.on_off(75), PACKET, SMALL_DATA, 24, 6_000_000)
    assert seen > 3e-3  # Mixed service gives 0.0009.
    assert mc.least_buffer(LINE, 75, PACKET, seen, data=SMALL_DATA).value in (23, 24, 25, 26)


def test_the_other_two_questions_agree_with_that_buffer():
    target = {"buffer": 36, "data": SMALL_DATA}
    most = mc.max_sources(LINE, PACKET, 1e-3, **target)
    assert (most.value, most.estimate) == (75, False)
    rate = mc.least_link_rate(LINE, 75, PACKET, most.achieved, link_rate=1536, **target)
    assert (rate.value, rate.estimate) == (pytest.approx(1536, rel=1e-5), False)


def test_a_tail_past_the_limit_on_work_is_continued_and_marked(monkeypatch):
    case = LINE, 12, mc.Deterministic(2), 1e-6
    exact = mc.least_buffer(*case, data=(1, mc.Exponential(0.2)))
    monkeypatch.setattr(overflow, "_MOST_STEPS", 512)
    rough = mc.least_buffer(*case, data=(1, mc.Exponential(0.2)))
    assert (exact.estimate, rough.estimate, rough.warnings) == (False, True, (CONTINUED,))
    assert rough.value == pytest.approx(exact.value, rel=0.05)


@pytest.fixture
def short_runs(monkeypatch):
    monkeypatch.setattr(losses, "PACKETS", 1_500_000)


@pytest.mark.usefixtures("short_runs")
@pytest.mark.parametrize("question", ["buffer", "sources", "rate"])
def test_a_loss_is_simulated_and_marked(question):
    service, data, count, buffer = mc.Deterministic(4), (1, mc.Exponential(0.2)), 6, 40
    if question == "buffer":
        plan = mc.least_buffer(LINE, count, service, 0.03, loss=True, data=data)
        buffer = plan.value
    elif question == "sources":
        plan = mc.max_sources(LINE, service, 0.03, buffer=buffer, loss=True, data=data)
        count = plan.value
    else:
        target = {"buffer": buffer, "loss": True, "link_rate": 1}
        plan = mc.least_link_rate(LINE, count, service, 0.03, data=data, **target)
        service, data = mc.Deterministic(4 / plan.value), (1, mc.Exponential(0.2 / plan.value))
    _, lost = simulate_link(LINE.on_off(count), service, data, buffer, 1_000_000, finite=True)
    assert lost == pytest.approx(plan.achieved, rel=0.15)
    assert 0.015 < plan.achieved <= 0.03
    assert plan.estimate
    assert plan.method.startswith("simulation")
    assert "with 95% confidence" in plan.warnings[0] in plan._repr_html_()


def test_a_loss_that_a_run_is_too_short_for_is_scaled_and_marked(monkeypatch):
    monkeypatch.setattr(losses, "PACKETS", 20_000)
    service, data = mc.Deterministic(4), (1, mc.Exponential(0.2))
    plan = mc.least_buffer(LINE, 6, service, 0.01, loss=True, data=data)
    assert (plan.estimate, plan.method) == (True, "level elimination, mixed service, scaled")
    assert "a factor of 2 or more" in plan.warnings[0]
    _, lost = simulate_link(LINE.on_off(6), service, data, plan.value, 1_500_000, finite=True)
    assert 1 / 3 < lost / plan.achieved < 3
    classes = [(LINE.on_off(6), service), (mc.poisson(1), data[1])]
    mixed = mc.solve_classes(classes, capacity=plan.value)
    assert max(each.loss_probability for each in mixed) < lost / 100


def test_a_loss_with_one_size_of_packet_stays_exact():
    plan = mc.least_buffer(
        LINE, 6, mc.Deterministic(4), 0.01, loss=True, data=(0.05, mc.Deterministic(4))
    )
    assert (plan.estimate, plan.method) == (False, "level elimination")


def test_a_solver_that_gives_up_offers_a_remedy_that_a_plan_can_follow():
    case = mc.on_off(1, 1.0, 1.0, 2.0), 3, mc.Exponential((1 - 1e-12) / 3), 0.5
    with pytest.raises(mc.ConvergenceError, match=r"\. Ask for an estimate\.$"):
        mc.least_buffer(*case)
    plan = mc.least_buffer(*case, estimate=True)
    assert plan.value > 1e11
    assert "dominant eigenvalue" in plan.warnings[0]
