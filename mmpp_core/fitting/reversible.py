"""The counts of many small reversible MMPPs at once, from symmetric eigenproblems."""

import numpy as np

from mmpp_core.checks import FloatArray
from mmpp_core.models import MMPP, narrowest
from mmpp_core.numerics.elimination import with_diagonal


class ReversibleChains:
    """MMPPs of mean rate 1, in which each state is linked to `reach` states on each side.

    The parameters are logarithms: of each state's mass, of its arrival rate, and of each link's
    speed, which is the sum of its two transition rates.
    """

    def __init__(self, states: int, reach: int) -> None:
        low, high = np.triu_indices(states, 1)
        self.states = states
        self.links = low[high - low <= reach], high[high - low <= reach]

    def process(self, parameters: FloatArray, mean_rate: float, unit: str) -> MMPP:
        """The MMPP that one row of parameters stands for, at this mean rate."""
        _, rates, moves = self._unpack(parameters[None])
        process = MMPP(with_diagonal(moves[0] * mean_rate), rates[0] * mean_rate, unit=unit)
        narrow = narrowest(process)
        return narrow if isinstance(narrow, MMPP) else process

    def dispersion(self, parameters: FloatArray, times: FloatArray) -> FloatArray:
        """The index of dispersion: a row for each row of parameters."""
        pi, rates, moves = self._unpack(parameters)
        values, modes = np.linalg.eigh(_symmetric(moves))
        weights = np.einsum("pi,pij->pj", np.sqrt(pi) * (rates - 1), modes) ** 2
        x = np.maximum(-values[:, :, None] * times, 1e-12)
        kernel = np.where(x < 1e-3, 1 / 2 - x * (1 / 6 - x / 24), (1 + np.expm1(-x) / x) / x)
        return np.asarray(1 + 2 * times * np.einsum("pj,pjt->pt", weights, kernel))

    def log_moments(
        self, parameters: FloatArray, times: FloatArray, tilts: FloatArray
    ) -> FloatArray:
        """log E exp(theta (N(t) - t)) = log pi exp((Q + (e^theta - 1) D1) t) e - theta t."""
        pi, rates, moves = self._unpack(parameters)
        gains = np.expm1(tilts)[:, None] * rates[:, None, :] - tilts[:, None]
        tilted = _symmetric(moves)[:, None] + gains[..., None] * np.eye(self.states)
        values, modes = np.linalg.eigh(tilted)
        weights = np.einsum("pi,ptij->ptj", np.sqrt(pi), modes) ** 2
        powers = values * times[:, None] + np.log(np.maximum(weights, 1e-300))
        return np.asarray(np.logaddexp.reduce(powers, axis=2))

    def _unpack(self, parameters: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
        n, (low, high) = self.states, self.links
        masses, rates, speeds = np.split(np.exp(parameters), [n, 2 * n], axis=1)
        pi = masses / masses.sum(axis=1, keepdims=True)
        moves = np.zeros((len(parameters), n, n))
        pace = speeds / (pi[:, low] + pi[:, high])
        moves[:, low, high], moves[:, high, low] = pace * pi[:, high], pace * pi[:, low]
        return pi, rates / (pi * rates).sum(axis=1, keepdims=True), moves


def _symmetric(moves: FloatArray) -> FloatArray:
    """The symmetric matrices that the generators are similar to."""
    leaving = moves.sum(axis=2)[:, :, None] * np.eye(moves.shape[1])
    return np.asarray(np.sqrt(moves * moves.swapaxes(1, 2)) - leaving)
