"""The SQSD and dispersion of many small MMPPs at once, as sums over eigenvalues.

Scaling each state by the square root of its probability makes a reversible generator symmetric, and
keeps any other well balanced. A model of k states costs O(k^3). Unlike the methods for one process,
this loses the slow modes of a stiff chain, so each model's curves come with an estimate of their
relative error.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mmpp_core.checks import EPSILON, FloatArray, Numbers, locked
from mmpp_core.descriptors.comparison import CurveGrid, GridCurves
from mmpp_core.models import MMPP, BirthDeathMMPP

_TOLERANCE = 1e-10


class StackedCurves(NamedTuple):
    """A row for each model. The dispersion ends with its limit."""

    sqsd: FloatArray
    dispersion: FloatArray
    errors: FloatArray


def stacked_curves(
    masses: FloatArray,
    rates: FloatArray,
    balanced: FloatArray,
    omegas: FloatArray,
    times: FloatArray,
    *,
    reversible: bool,
) -> StackedCurves:
    """Time is in mean gaps, and `balanced` holds -Q[i, j] sqrt(pi[i] / pi[j]) for each model."""
    root = np.sqrt(masses)
    killed = balanced + 2 * rates[:, :, None] * np.eye(rates.shape[1])
    decays, weights, errors = _modes(killed, root, reversible)
    sqsd = (weights * decays / (decays**2 + omegas[:, None] ** 2)).sum(axis=2).real / 2

    # The stationary mode has no weight. Moving it off 0 keeps it apart from the slow ones.
    scale = balanced.max(axis=(1, 2), keepdims=True) + (rates.shape[1] == 1)
    shifted = balanced + scale * root[:, :, None] * root[:, None, :]
    decays, weights, more = _modes(shifted, root * (rates - 1), reversible)
    areas, x = weights / decays, decays * times[:, None]
    partial = (areas * (1 + np.expm1(-x) / x)).sum(axis=2)
    dispersion = 1 + 2 * np.append(partial, areas.sum(axis=2), axis=1).real
    return StackedCurves(sqsd, dispersion, errors + more + EPSILON * abs(areas).sum(axis=(1, 2)))


def stacked_grid_curves(processes: Sequence[MMPP], grid: CurveGrid) -> list[GridCurves | None]:
    """`grid_curves` of processes with equally many states, or None where it is in doubt."""
    means = np.array([[each.mean_rate] for each in processes])
    unit = float(means[0, 0])
    logs = np.array([each.log_stationary for each in processes])
    q = np.array([each.generator for each in processes]) / unit
    with np.errstate(all="ignore"):
        balanced = -np.sign(q) * np.exp(np.log(abs(q)) + (logs[:, :, None] - logs[:, None]) / 2)
        try:
            found = stacked_curves(
                np.exp(logs),
                np.array([each.rates for each in processes]) / unit,
                balanced,
                np.append(0.0, grid.frequencies) * math.tau / unit,
                grid.times * unit,
                reversible=all(isinstance(each, BirthDeathMMPP) for each in processes),
            )
        except np.linalg.LinAlgError:
            return [None] * len(processes)
    sure = found.errors + abs(means[:, 0] / unit - 1) < _TOLERANCE
    sure &= (np.append(found.sqsd, found.dispersion, axis=1) > 0).all(axis=1)
    rows = zip(processes, locked(found.sqsd / unit), locked(found.dispersion), sure, strict=True)
    return [
        GridCurves(sqsd[1:], index[:-1], float(sqsd[0]), float(index[-1]), each.mean_rate)
        if good
        else None
        for each, sqsd, index, good in rows
    ]


def _modes(
    matrices: FloatArray, v: FloatArray, symmetric: bool
) -> tuple[Numbers, Numbers, FloatArray]:
    """The decays and weights of v' exp(-A t) v, with an axis left free for the points.

    Their error grows with the spread of the decays, and as the eigenvectors near dependence.
    """
    if symmetric:
        decays, right = np.linalg.eigh(matrices)
        amounts = v[:, None] @ right
    else:
        decays, right = np.linalg.eig(matrices)
        amounts = np.linalg.solve(right, v[..., None]).swapaxes(1, 2)
    spread = abs(decays).max(axis=1) / abs(decays.real).min(axis=1)
    growth = abs(amounts).sum(axis=(1, 2)) / (np.linalg.norm(v, axis=1) + 1e-300)
    return decays[:, None], (v[:, None] @ right) * amounts, EPSILON * spread * (1 + growth)
