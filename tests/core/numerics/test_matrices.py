"""Systems given by their row sums, and functions of a matrix."""

import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import expm, fractional_matrix_power

from mmpp_core.numerics.matrices import DiscFunction, matrix_polynomials
from mmpp_core.numerics.row_sums import RowSumSystems


def stiff_rates(n, shape):
    random = np.random.default_rng(n)
    mask = np.roll(np.eye(n), 1, axis=1) if shape == "ring" else 1 - np.eye(n)
    return mask * 10 ** random.uniform(0, 5, (n, n))


@pytest.mark.parametrize(("n", "shape"), [(6, "dense"), (20, "dense"), (24, "ring")])
def test_row_sums_far_below_the_entries_keep_their_digits(n, shape):
    rates, side = stiff_rates(n, shape), np.arange(1.0, n + 1)
    sums = -1e-6 * (1 + 1j) * side[::-1]
    systems = RowSumSystems(rates != 0)
    (x,), (errors,) = systems.solve(rates[systems.rows, systems.columns][None], sums[None], side)
    with mpmath.workdps(40):
        matrix = mpmath.matrix(rates.tolist())
        for i in range(n):
            matrix[i, i] = mpmath.mpc(sums[i]) - mpmath.fsum(rates[i])
        exact = np.array([complex(each) for each in mpmath.lu_solve(matrix, side.tolist())])
    assert_allclose(x, exact, rtol=1e-12)
    assert (abs(x - exact) <= 10 * errors).all()


def test_polynomials_follow_horners_rule():
    random = np.random.default_rng(1)
    matrix, series = random.dirichlet(np.ones(5), 5), [random.random(k) for k in (1, 7, 90)]
    for found, coefficients in zip(matrix_polynomials(series, matrix), series, strict=True):
        expected = np.zeros((5, 5))
        for each in coefficients[::-1]:
            expected = expected @ matrix + each * np.eye(5)
        assert_allclose(found, expected, rtol=1e-13)


@pytest.mark.parametrize("rate", [0.3, 2000.0])
def test_functions_of_a_cycles_generator(rate):
    generator, one = rate * (np.roll(np.eye(9), 1, axis=1) - np.eye(9)), np.eye(9)
    root = DiscFunction(lambda z: (1 - z) ** -0.5, -2 * rate, 0.0, 1.0)
    assert_allclose(root(generator), fractional_matrix_power(one - generator, -0.5), rtol=1e-9)
    exponential = DiscFunction(np.exp, -2 * rate, 0.0, 20.0)
    assert_allclose(exponential(generator), expm(generator), rtol=1e-9, atol=1e-14)
