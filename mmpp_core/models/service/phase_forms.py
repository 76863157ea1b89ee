"""Representations of phase-type distributions: closure under operations, and moment matching.

Mixtures, sums, minima and maxima of independent phase-type times are phase-type again, with block
or Kronecker matrices. Given moments are matched by mixtures of Erlang distributions.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag

from mmpp_core.checks import FloatArray
from mmpp_core.errors import InputError
from mmpp_core.limits import MAX_GENERAL_STATES, MAX_MATCHED_PHASES
from mmpp_core.numerics.matrices import kronecker_sum

_CLOSE = 1e-9
"""Moments that differ by less than this share count as equal."""
_MOST_RATIO = 1e30


class Form(NamedTuple):
    """A phase-type representation: initial probabilities, rates among phases, and exit rates.

    `moves` has 0 on its diagonal, so that no rate is ever the difference of two others.
    """

    initial: FloatArray
    moves: FloatArray
    exits: FloatArray


def _check_size(phases: float) -> None:
    if phases > MAX_GENERAL_STATES:
        raise InputError(
            f"The distribution would have {phases:,.12g} phases, and the limit is "
            f"{MAX_GENERAL_STATES:,}. Use parts with fewer phases."
        )


def erlang(phases: int, rate: float) -> Form:
    """A row of phases, each left at `rate`."""
    _check_size(phases)
    identity = np.eye(phases)
    return Form(identity[0].copy(), rate * np.eye(phases, k=1), rate * identity[-1])


def mixture(weights: Sequence[float], forms: Sequence[Form]) -> Form:
    """One of `forms`, drawn with these chances."""
    _check_size(sum(len(form.exits) for form in forms))
    return Form(
        np.concatenate([w * form.initial for w, form in zip(weights, forms, strict=True)]),
        block_diag(*(form.moves for form in forms)),
        np.concatenate([form.exits for form in forms]),
    )


def total(a: Form, b: Form) -> Form:
    """`b` starts when `a` ends."""
    both, n = mixture([1.0, 0.0], [a, b]), len(a.exits)
    both.moves[:n, n:], both.exits[:n] = np.outer(a.exits, b.initial), 0.0
    return both


def minimum(a: Form, b: Form) -> Form:
    """Both run until either ends."""
    _check_size(len(a.exits) * len(b.exits))
    initial, exits = np.outer(a.initial, b.initial), np.add.outer(a.exits, b.exits)
    return Form(initial.ravel(), kronecker_sum(a.moves, b.moves), exits.ravel())


def maximum(a: Form, b: Form) -> Form:
    """Both run until either ends, and then the other runs alone."""
    n, m = len(a.exits), len(b.exits)
    whole = mixture([1.0, 0.0, 0.0], [minimum(a, b), a, b])
    alone = np.kron(np.eye(n), b.exits[:, None]), np.kron(a.exits[:, None], np.eye(m))
    whole.moves[: n * m, n * m :], whole.exits[: n * m] = np.hstack(alone), 0.0
    return whole


def matching(second: float, third: float | None) -> Form:
    """A form with mean 1 and these raw moments."""
    scv = second - 1
    if not max(second, third or 0) < _MOST_RATIO:
        raise InputError(
            f"A moment is over {_MOST_RATIO:g} times that power of the mean, which is the limit. "
            "Check that the moments share a time unit."
        )
    if scv * MAX_MATCHED_PHASES < 1 - _CLOSE:
        raise InputError(
            f"The variance over the squared mean is {scv:.6g}, but it must be at least "
            f"{1 / MAX_MATCHED_PHASES:g}, which takes {MAX_MATCHED_PHASES} phases. "
            "Raise it, or the second moment."
        )
    order = math.ceil((1 - _CLOSE) / scv)
    if abs(order * scv - 1) <= _CLOSE and (
        third is None or math.isclose(third, second * (1 + 2 / order), rel_tol=_CLOSE)
    ):
        return erlang(order, order)
    return _two_moments(scv, order) if third is None else _three_moments(second, third)


def _two_moments(scv: float, order: int) -> Form:
    """Two exponentials that each make half of the mean, or an Erlang that may skip a phase."""
    if order == 1:
        rare = 1 / (scv + 1) / (1 + math.sqrt((scv - 1) / (scv + 1)))
        return mixture([1 - rare, rare], [erlang(1, 2 - 2 * rare), erlang(1, 2 * rare)])
    skip = (order * scv - math.sqrt(order * (1 + scv - order * scv))) / (1 + scv)
    form = erlang(order, order - skip)
    form.initial[:2] = 1 - skip, skip
    return form


def _three_moments(second: float, third: float) -> Form:
    """Two Erlangs of one order, the lowest that will do.

    If a phase's mean is Y, then E[X^k] = n (n + 1) ... (n + k - 1) E[Y^k]. So Y is the
    two-point distribution with three known moments.
    """
    most = MAX_MATCHED_PHASES // 2
    for n in range(1, most + 1):
        y2, y3 = second * n / (n + 1), third * n**2 / ((n + 1) * (n + 2))
        if y2 > 1 + _CLOSE and y3 > y2**2 * (1 + _CLOSE):
            variance = y2 - 1
            half = (y3 - 3 * y2 + 2) / variance / 2
            far = abs(half) + math.sqrt(half**2 + variance)
            up = far if half > 0 else variance / far
            down, slow = variance / up, 1 + up
            quick = (y3 - y2**2) / variance / slow
            chances = [up / (up + down), down / (up + down)]
            return mixture(chances, [erlang(n, n / quick), erlang(n, n / slow)])
    if second * most / (most + 1) <= 1 + _CLOSE:
        raise InputError(
            f"The variance over the squared mean is {second - 1:.6g}, but to match three moments "
            f"it must be above {1 / most:g}. Match only two."
        )
    raise InputError(
        f"The third moment is {third:.6g} times the cubed mean, but with this second moment it "
        f"must be above {second**2 * (most + 2) / (most + 1):.6g} times. Raise it, or match only "
        "two moments."
    )
