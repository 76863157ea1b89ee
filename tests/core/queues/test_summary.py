"""A queue's specification, and the summary that every view takes its numbers from."""

import numpy as np
import pytest

import mmpp_core as mc
from mmpp_core.queues import (
    ESTIMATED,
    MEASURES,
    QueueSetup,
    loss_curve,
    summarize,
    without_far_tails,
)

SOURCE = mc.poisson(0.5)


def test_the_summary_of_m_m_1_has_its_closed_forms():
    summary = summarize(QueueSetup(mc.Exponential(1)).solve(SOURCE), MEASURES)
    assert summary.values == pytest.approx(
        {
            "load": 0.5,
            "loss_probability": 0,
            "wait_probability": 0.5,
            "wait_mean": 1,
            "wait_std": np.sqrt(3),
            "wait_p99": 2 * np.log(50),
            "wait_p999": 2 * np.log(500),
            "sojourn_mean": 2,
            "length_mean": 1,
            "decay_rate": 0.5,
        },
        rel=1e-6,
    )
    assert (summary.estimates, summary.warnings) == ({}, ())


def test_a_simulated_summary_has_the_runs_intervals_and_warnings():
    queue = mc.solve_queue(SOURCE, mc.Deterministic(5), servers=2, capacity=9, customers=5000)
    for result in (queue, queue.simulation):
        summary = summarize(result, ESTIMATED)
        assert summary.estimates["wait_mean"] == queue.simulation.mean_wait
        assert tuple(summary.estimates) == ESTIMATED
        assert "only the loss of customers" in summary.warnings[0]


def test_a_measure_that_fails_is_refused_or_else_missing_with_a_warning():
    queue = mc.solve_queue(SOURCE, mc.Deterministic(0.01), servers=5, customers=5000)
    with pytest.raises(mc.ConvergenceError):
        summarize(queue, ["decay_rate"])
    summary = summarize(queue, ["load", "decay_rate"], optional=["decay_rate"])
    assert summary.values == {"load": pytest.approx(0.001), "decay_rate": None}
    assert summary.warnings[-1].startswith("Decay rate of the wait: Too few")


def test_a_replay_stretches_the_traces_own_service_times():
    trace = mc.Trace.from_times([0, 1, 2], service_times=[3, 2, 1])
    run = QueueSetup(mc.Deterministic(4)).simulate(trace, own_times=True)
    assert run.mean_wait.value == pytest.approx((0 + 5 + 8) / 3)


def test_the_last_threshold_decides_stability():
    setup = QueueSetup(mc.Exponential(1), overload=((3, mc.Exponential(5)),))
    error = setup.instability(SOURCE)
    assert (error.load, error.threshold, setup.enough_servers(error)) == (2.5, 3, 3)
    assert setup.at_load(SOURCE, 0.1).instability(SOURCE) is None


@pytest.mark.parametrize(
    ("service", "kind"),
    [
        (mc.Exponential(1), "Exponential"),
        (mc.Erlang(3, 1), "Erlang-3"),
        (mc.Gamma(0.5, 1), "Gamma"),
        (mc.Empirical([1, 2]), "Empirical"),
        (mc.PhaseType([1, 0], [[-2, 2], [0, -2]]), "Phase-type"),
        (mc.Mixture([mc.Exponential(1), mc.Deterministic(1)], [1, 1]), "Mixed"),
    ],
)
def test_a_queue_in_words(service, kind):
    words = QueueSetup(service.with_mean(2), 2, 9).in_words(SOURCE)
    assert words == f"{kind}, 2, 2 servers, capacity 9, load 0.5"


@pytest.mark.parametrize("faintest", [1e-12, 0.0])
def test_a_long_chains_losses_are_the_whole_chains_or_are_left_out(faintest):
    """The far tail overloads the server, so it alone causes the loss at the larger capacities."""
    process, capacities = mc.on_off(205, 1, 400, 1), [2, 5, 30, 250]
    setup = QueueSetup(mc.Exponential(1 / 40))
    whole = loss_curve(process, setup.service, capacities)
    found = setup.losses(process, capacities, faintest, lambda _: None)
    given = ~np.isnan(found)
    assert found[given] == pytest.approx(whole[given], rel=1e-4, abs=0)
    assert (whole[~given] < faintest).all()
    assert given.all() == (not faintest)
    trimmed = loss_curve(without_far_tails(process), setup.service, capacities)
    assert trimmed[-1] != pytest.approx(whole[-1], rel=1e-2, abs=0)
