"""The single server: constant service times through G, and exponential ones through R."""

from collections.abc import Sequence

import numpy as np
from scipy.linalg import expm

from benchmarks.dense.chain import Chain
from mmpp_core.checks import FloatArray


def plain_g(chain: Chain, service: float) -> FloatArray:
    """G = exp((D0 + D1 G) h), iterated from e pi until it is as accurate as the library's."""
    d0 = chain.d0
    g, last = np.tile(chain.pi, (len(d0), 1)), np.zeros_like(d0)
    while abs(g - last).max() > 1e-13:
        g, last = expm((d0 + chain.rates[:, None] * g) * service), g
    return g


def nested_g(chain: Chain, service: float, blocks: int = 20) -> FloatArray:
    """G = A0 + A1 G + (A2 + A3 G + ...) G^2, solved as a quadratic with the bracket held.

    A[k] is for k arrivals in one service: the coefficients of exp((D0 + z D1) h), found by FFT.
    20 `blocks` are enough while a service sees at most about two arrivals on average.
    """
    circle = np.exp(-2j * np.pi * np.arange(blocks // 2 + 1) / blocks)
    A = np.fft.irfft([expm((chain.d0 + z * chain.d1) * service) for z in circle], axis=0)
    stay = np.linalg.inv(np.eye(len(chain.pi)) - A[1])
    g, last = np.tile(chain.pi, (len(stay), 1)), np.zeros_like(stay)
    while abs(g - last).max() > 1e-11:
        bracket = A[-1]
        for block in A[-2:1:-1]:
            bracket = block + bracket @ g
        g, last = _logarithmic_reduction(stay @ A[0], stay @ bracket), g
    return g


def mean_wait(chain: Chain, service: float, g: FloatArray) -> float:
    """With a constant service time, from the mean of the work that each state holds."""
    pi, loads, load = chain.pi, chain.rates * service, chain.mean_rate * service
    idle = (1 - load) * np.linalg.solve((np.eye(len(pi)) - g + pi).T, pi)
    work = np.linalg.solve((chain.generator + pi).T, pi * (1 - loads) - idle)
    work += pi * (load * service / 2 - work @ (1 - loads)) / (1 - load)
    return float(work @ loads / load)


def dense_r(chain: Chain, rate: float) -> FloatArray:
    """For an exponential server of this rate."""
    times = np.linalg.inv(rate * np.eye(len(chain.pi)) - chain.d0)
    g = _logarithmic_reduction(rate * times, times * chain.rates)
    return np.asarray(chain.rates[:, None] * g / rate)


def line_r(chain: Chain, rate: float) -> FloatArray:
    """The same by LINE's quickest solver, at a tolerance that still gives the answer."""
    from line_solver.api.mam.qbd import qbd_R_logred

    down = rate * np.eye(len(chain.pi))
    return np.asarray(qbd_R_logred(down, chain.d0 - down, chain.d1, tol=1e-6))


def exponential_wait(chain: Chain, service: float, r: FloatArray) -> float:
    """The mean length is pi R (I - R)^-1 e, and Little's law gives the wait."""
    length = chain.pi @ r @ np.linalg.solve(np.eye(len(r)) - r, np.ones(len(r)))
    return float(length / chain.mean_rate - service)


def at_least(chain: Chain, r: FloatArray, levels: Sequence[int]) -> FloatArray:
    """P(length >= n) = pi R^n e."""
    row, tail = chain.pi, []
    for _ in range(max(levels) + 1):
        tail.append(row.sum())
        row = row @ r
    return np.take(tail, levels)


def _logarithmic_reduction(down: FloatArray, up: FloatArray) -> FloatArray:
    """G = down + up G^2, by Latouche and Ramaswami's method."""
    g, climb = down, up
    while abs(climb).sum(axis=1).max() > 1e-12:
        returns = np.linalg.inv(np.eye(len(g)) - up @ down - down @ up)
        up, down = returns @ (up @ up), returns @ (down @ down)
        g, climb = g + climb @ down, climb @ up
    return np.asarray(g / g.sum(axis=1, keepdims=True))
