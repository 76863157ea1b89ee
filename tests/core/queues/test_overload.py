"""Each remedy that an overload's message offers gives the queue a steady state."""

import pickle
import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mmpp_core as mc

SOURCE = mc.on_off(3, 1.0, 1.0, 2.0, unit="ms")  # 3 arrivals a millisecond


def refusal(solve, *arguments, **options):
    with pytest.raises(mc.OverloadError) as caught:
        solve(*arguments, **options)
    return caught.value


def offered(message):
    """The mean and the servers that the text names."""
    servers = re.search(r"use (\d+) servers or more", message)
    return float(re.search(r"below ([\d.e-]+)", message)[1]), servers and int(servers[1])


@settings(max_examples=25, derandomize=True, deadline=None)
@given(st.integers(1, 5), st.sampled_from([1.0, 1.5, 2.0]) | st.floats(1.01, 4.0))
def test_the_servers_offered_are_the_fewest_that_keep_up(servers, load):
    service = mc.Exponential(load * servers / SOURCE.mean_rate)
    error = refusal(mc.solve_queue, SOURCE, service, servers=servers)
    mean, enough = offered(str(error))
    assert enough == error.least_servers > servers
    assert (enough - 1) * (1 - 2e-15) <= 3 * service.mean < enough
    refusal(mc.solve_queue, SOURCE, service, servers=enough - 1)
    assert mc.solve_queue(SOURCE, service, servers=enough).load < 1
    assert mc.solve_queue(SOURCE, mc.Exponential(0.999 * mean), servers=servers).load < 1
    assert mc.solve_queue(SOURCE, service, servers=servers, capacity=9).loss_probability > 0


def test_with_thresholds_the_last_one_is_named():
    usual, steps = mc.Exponential(0.2), {5: mc.Exponential(0.1), 11: mc.Exponential(0.4)}
    error = refusal(mc.solve_queue, SOURCE, usual, overload=steps)
    assert str(error) == (
        "The load is 1.2 from 11 present, so the queue grows without bound. Use a mean service "
        "time below 0.333333 ms from 11 present, use 2 servers or more, or set a capacity."
    )
    assert (error.threshold, str(pickle.loads(pickle.dumps(error)))) == (11, str(error))  # noqa: S301
    for remedy in (
        {"overload": steps | {11: mc.Exponential(0.3)}},
        {"servers": 2},
        {"capacity": 20},
    ):
        assert mc.solve_queue(SOURCE, usual, **{"overload": steps} | remedy).length.mean() > 0


@pytest.mark.parametrize(
    ("source", "load"),
    [(mc.poisson(1.0), 1e6), (mc.poisson(1.0), 1e300), (mc.on_off(3000, 1.0, 1.0, 1.0), 1.5)],
)
def test_servers_past_the_limit_are_not_offered(source, load):
    error = refusal(mc.solve_queue, source, mc.Exponential(load / source.mean_rate))
    assert error.least_servers is None
    assert "servers" not in str(error)


def test_classes_have_one_server_and_are_told_of_their_average():
    def classes(mean):
        return [(mc.poisson(1), mc.Exponential(0.1)), (mc.poisson(3), mc.Exponential(mean))]

    steps = {4: [mc.Exponential(0.1), mc.Exponential(0.5)]}
    plain = refusal(mc.solve_classes, classes(0.5))
    controlled = refusal(mc.solve_classes, classes(0.1), overload=steps)
    assert "below 0.25 (on average over" in str(plain)
    assert "below 0.25 from 4 present (on average over" in str(controlled)
    assert offered(str(plain)) == offered(str(controlled)) == (0.25, None)
    faster = {4: [mc.Exponential(0.1), mc.Exponential(0.28)]}  # on average 0.235
    assert mc.solve_classes(classes(0.28))[0].load == pytest.approx(0.94)
    assert mc.solve_classes(classes(0.1), overload=faster)[0].wait.mean() > 0
    assert mc.solve_classes(classes(0.1), overload=steps, capacity=9)[0].loss_probability > 0


def test_a_simulation_warns_with_the_same_remedies():
    def warnings(last=0.4, **options):
        steps = {11: mc.Deterministic(last)}
        run = mc.simulate_queue(
            SOURCE, mc.Deterministic(0.2), overload=steps, customers=2000, **options
        )
        return " ".join(run.warnings)

    assert "below 0.333333 ms from 11 present, use 2 servers or more, or set a cap" in warnings()
    for remedy in ({"last": 0.3}, {"servers": 2}, {"capacity": 20}):
        assert "without bound" not in warnings(**remedy)


def test_a_search_for_sets_offers_only_what_it_takes():
    error = refusal(mc.suggest_partition, SOURCE, states=2, service=mc.Exponential(1))
    assert str(error).endswith("below 0.333333 ms, or leave the service out.")
