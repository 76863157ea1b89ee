"""The worst error of the mean wait over a range of loads, against a dense grid of them."""

import numpy as np
import pytest

import mmpp_core as mc
from mmpp_core.reduction.waits import load_grids, reduction_errors

SERVICE = mc.Exponential(1.0)
ODDS = np.geomspace(3, 49, 250)


def nearly_decomposable(seed):
    rng = np.random.default_rng(seed)
    regimes = int(rng.integers(2, 5))
    n, coupling = 3 * regimes, 10 ** rng.uniform(-7, -2)
    moves = rng.random((n, n)) * (coupling + np.kron(np.eye(regimes), np.ones((3, 3))))
    np.fill_diagonal(moves, 0)
    rates = np.repeat(rng.uniform(0.7, 1.3, regimes), 3) * rng.uniform(0.7, 1.3, n)
    return mc.MMPP(moves - np.diag(moves.sum(axis=1)), rates)


def errors_at(loads, original, small):
    def wait(process, load):
        return mc.solve_queue(process, mc.Exponential(load / process.mean_rate)).wait.mean()

    return np.array([abs(wait(small, load) / wait(original, load) - 1) for load in loads])


@pytest.mark.parametrize(("seed", "states"), [(0, 2), (5, 4), (6, 2), (9, 2)])
def test_reduce_reports_a_peak_that_lies_between_its_loads(seed, states):
    original = nearly_decomposable(seed)
    small = mc.reduce(original, states=states, service=SERVICE)
    loads = ODDS / (1 + ODDS)
    k = errors_at(loads, original, small.process).argmax()
    near = np.linspace(loads[max(k - 1, 0)], loads[min(k + 1, len(loads) - 1)], 41)
    worst = errors_at(near, original, small.process).max()
    assert small.errors.mean_wait == pytest.approx(worst, rel=5e-3)
    assert errors_at(load_grids(0.75, 0.98)[1], original, small.process).max() < 0.99 * worst


@pytest.mark.parametrize("loads", [(0.8, 0.8), (0.8, 0.8 + 1e-9), (0.8, 0.80001)])
def test_a_range_of_one_load_has_that_loads_error(loads):
    original = nearly_decomposable(1)
    small = mc.heffes(original)
    found = reduction_errors(original, small, SERVICE, loads).mean_wait
    assert found == pytest.approx(errors_at(loads, original, small).max(), rel=5e-3)
