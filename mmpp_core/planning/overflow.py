"""The tail of the number present in a MAP/G/1 queue whose classes differ in service time.

Under first come, first served, more than n are present when a packet that has seen exactly n later
arrivals is still there. Let the row g(t) be the rate of arrivals that stay longer than t, by the
state that they leave behind. Uniformize the arrivals at rate theta, with P0 = I + D0 / theta and
P1 = D1 / theta. Then

    P(more than n present) = sum over m of a_m [z^n] (P0 + z P1)^m e,

where a_m is the coefficient of u^m in the Laplace transform of g at theta (1 - u). That transform
follows from the work's, and its coefficients from an FFT. No term of the sum is negative.
"""

import math
from collections.abc import Iterator
from itertools import count

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.linalg import bandwidth, solve_banded
from scipy.sparse import csr_array

from mmpp_core.checks import EPSILON, FloatArray, Numbers
from mmpp_core.models.service import longest_part
from mmpp_core.numerics.matrices import batches
from mmpp_core.queues import FAINT
from mmpp_core.queues.bounded import TOLERANCE, Bounded
from mmpp_core.queues.map_g_1.lengths import length_decay
from mmpp_core.queues.map_g_1.workload import Workload

_FIRST_LEVELS, _FIRST_STEPS, _MOST_STEPS = 64, 256, 1 << 16
_MOST_PRODUCTS = 4e9
"""Of one table, or of one FFT's linear solves: a few seconds."""
_OVERSAMPLING, _ALIASING = 4, 20.0
"""An FFT has so many points for each coefficient used, and aliases a share exp(-20)."""
_NEGLIGIBLE = 1e-8


class OverflowTable:
    """P(n or more present), for an observer who looks at the rate `weights[i]` in state i.

    The table doubles in length as needed, until rounding or the limit on work stops it. Past its
    end the tail is continued at its exact decay rate.
    """

    def __init__(self, workload: Workload, weights: FloatArray) -> None:
        self._workload, self._weights = workload, weights
        process, ladder = workload.process, workload.ladder
        self._theta = float(-process.d0.diagonal().min())
        self._quiet = csr_array(np.eye(process.n_states) + process.d0 / self._theta)
        self._arriving = csr_array(process.d1 / self._theta)
        self._decay = length_decay(process, workload.decay_rate)
        self._blocks: list[tuple[FloatArray, FloatArray]] = []
        self._tails = np.array([1.0, (ladder.busy * ladder.scale) @ weights])
        self._ended = False

    def at_least(self, levels: ArrayLike, *, atol: float) -> tuple[FloatArray, NDArray[np.bool_]]:
        """The probabilities, and which are exact. One that is surely below `atol` may be 0."""
        n, floor = np.asarray(levels, dtype=np.float64), min(atol, FAINT)
        while n.max() >= len(self._tails) and not self._is_enough(floor):
            self._grow()
        last = len(self._tails) - 1
        beyond = np.maximum(n - last, 0)
        values = self._tails[(n - beyond).astype(int)] * np.exp(-self._decay * beyond)
        exact = (beyond == 0) | (self._drift() <= TOLERANCE)
        faint = ~exact & (self._tails[-1] <= floor)
        return np.where(faint, 0.0, values), exact | faint

    def level_at(self, probability: float) -> float:
        """About where the tail falls to this probability."""
        while self._tails[-1] > probability and not self._is_enough(0.0):
            self._grow()
        above = int(np.count_nonzero(self._tails > probability))
        return above + max(math.log(self._tails[-1] / probability), 0.0) / self._decay

    def _is_enough(self, floor: float) -> bool:
        return self._ended or self._tails[-1] <= floor / 1000 or self._drift() <= TOLERANCE / 100

    def _drift(self) -> float:
        """How far the table's second half is from a geometric tail."""
        half = self._tails[len(self._tails) // 2 :]
        if len(half) < 4:
            return math.inf
        return float(np.ptp(np.log(half) + self._decay * np.arange(len(half))))

    def _grow(self) -> None:
        found = self._table(max(2 * (len(self._tails) - 1), _FIRST_LEVELS))
        doubtful = found.doubtful | (found.values <= 0)
        self._ended = bool(doubtful.any())
        sure = found.values[: doubtful.argmax()] if self._ended else found.values
        if len(sure) >= len(self._tails):
            self._tails = np.append(1.0, sure)

    def _table(self, size: int) -> Bounded:
        """P(more than n present) for each n below `size`. The errors include the terms left out."""
        counts = np.zeros((len(self._weights), size))
        counts[:, 0] = self._weights
        sums, rest = np.zeros((2, size)), np.full(size, np.inf)
        most = _MOST_PRODUCTS / size / (self._quiet.nnz + self._arriving.nnz)
        # No packet stays for more ticks, on average, than the work's tail and a service allow.
        longest = 1 / self._workload.decay_rate + longest_part(self._workload.service)
        for m, terms in enumerate(self._coefficients()):
            width = min(m + 2, size)
            now = counts[:, :width]
            sums[:, :width] += terms @ now
            if m >= size and m % 16 == 0:
                rest = (1 + self._theta * longest) * (abs(terms).sum(axis=0) @ now).cumsum()
                if m > most or (rest <= np.maximum(_NEGLIGIBLE * sums[0], 10 * sums[1])).all():
                    break
            arrived, counts[:, :width] = self._arriving @ now, self._quiet @ now
            counts[:, 1:width] += arrived[:, :-1]
        return Bounded(sums[0], sums[1] + rest)

    def _coefficients(self) -> Iterator[FloatArray]:
        """Each a_m in turn, over its error, for as long as the limit on work allows."""
        process = self._workload.process
        cost = process.n_states * (max(bandwidth(process.generator)) ** 2 + 25)
        for k in count():
            stop = _FIRST_STEPS << k
            if stop > _MOST_STEPS or _OVERSAMPLING * stop * cost > 4 * _MOST_PRODUCTS:
                return
            if k == len(self._blocks):
                self._blocks.append(self._block(stop // 2 if k else 0, stop))
            yield from np.stack(self._blocks[k], axis=1)

    def _block(self, start: int, stop: int) -> tuple[FloatArray, FloatArray]:
        """The a_m from `start` to `stop`, and their errors, by an FFT on a circle.

        The circle lies just inside the first pole, so that small coefficients keep their digits.
        Its points are turned by half a step, away from the singular points on the real axis.
        """
        workload, size = self._workload, _OVERSAMPLING * stop
        growth = min(workload.decay_rate, self._theta, 5 / longest_part(workload.service))
        log_radius = math.log1p(growth / self._theta) - _ALIASING / size
        s = -self._theta * np.expm1(log_radius + 1j * math.pi * np.arange(1, size, 2) / size)
        parts = batches(len(s), 4 * workload.process.n_states * self._band_rows)
        values = np.concatenate([self._transform(s[part]) for part in parts], axis=1)
        m = np.arange(start, stop)[:, None]
        turned = np.fft.fft(values, size, axis=1)[:, start:stop] * np.exp(-1j * math.pi * m / size)
        found, perturbed = 2 / size * turned.real
        noise = 8 * EPSILON * abs(values[0]).mean(axis=0)
        factors = np.exp(-log_radius * m)
        return factors * found, factors * (abs(perturbed) + noise)

    @property
    def _band_rows(self) -> int:
        process = self._workload.process
        return 2 * int(max(bandwidth(abs(process.d0) + process.d1))) + 1

    def _transform(self, s: Numbers) -> Numbers:
        """The transform of g at each s, and its change if the busy vector is off by its residual.

        The work's transform is that of `map_g_1/transforms.py`, as a row, in the ladder's basis.
        The systems of all the points are solved as one banded system.
        """
        streams, ladder = self._workload.streams, self._workload.ladder
        q, n, reach = streams.process.generator, len(ladder.scale), self._band_rows // 2
        pi = streams.process.stationary
        if ladder.method == "spectral":
            q, pi = np.sign(q) * np.sqrt(abs(q)) * np.sqrt(abs(q.T)), ladder.scale
        c, flows = streams.complements(s).T, pi @ streams.matrices
        bands = np.zeros((2 * reach + 1, len(s), n), complex)
        for k in range(-reach, reach + 1):
            entries = q.diagonal(k) - c @ streams.matrices.diagonal(k, 1, 2)
            bands[reach + k, :, max(-k, 0) : n - max(k, 0)] = entries
        bands[reach] += s[:, None]
        own = c / s[:, None] @ flows
        miss = np.random.default_rng(0).choice([-1, 1], n) * ladder.residual * ladder.busy
        sides = np.stack([ladder.busy - own, np.broadcast_to(miss, own.shape)]).reshape(2, -1)
        work = solve_banded((reach, reach), bands.reshape(len(bands), -1), sides.T).T
        work = work.reshape(2, len(s), n)
        staying = np.zeros_like(work)
        for k, flow in enumerate(streams.flows):
            staying += (1 - c[:, k, None]) * (work * flow if flow.ndim == 1 else work @ flow)
        staying[0] += own
        return np.asarray(staying * ladder.scale)
