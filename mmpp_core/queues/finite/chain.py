"""The chain embedded at departures: its level is the number left behind."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import block_diag

from mmpp_core.checks import FloatArray
from mmpp_core.models import MAP, Service
from mmpp_core.models.station import Overload
from mmpp_core.numerics.elimination import occupation
from mmpp_core.queues.finite.parts import Phased, Ticked, prepared, too_long
from mmpp_core.queues.finite.ticks import Clock

_MOST_PRODUCTS = 2e13
_FEW_STATES = 16
FLUSHED = 1e-140


@dataclass(frozen=True)
class Regime:
    """The service of those that start with `first` or more present, and fewer than `stop`."""

    first: int
    stop: int
    service: Service
    parts: tuple[tuple[float, Phased | Ticked], ...]


class Chain:
    """The transitions of the chain, for any capacity up to `largest`.

    A row stands for a series of blocks B0, B1, ..., by the number of arrivals. Its first `band`
    columns list blocks outright. The others hold the phases of phase-type services, whose blocks
    are a geometric series in `onward`, and last the mean number of arrivals beyond the band.
    """

    def __init__(self, process: MAP, service: Service, controls: Overload, largest: int) -> None:
        self.process = process
        n = self.n = process.n_states
        # No service starts with the system full, unless it holds only one.
        used = {t: s for t, s in ((1, service), *controls) if t < max(largest, 2)}
        self.clock = Clock(process, tuple(used.values()))
        forms = {part for s in used.values() for _, part in s.parts}
        ready = {part: prepared(self.clock, part) for part in forms}
        self.regimes = [
            Regime(first, stop, s, tuple((weight, ready[part]) for weight, part in s.parts))
            for (first, s), stop in zip(used.items(), [*used, largest + 1][1:], strict=True)
        ]
        parts = list(dict.fromkeys(part for regime in self.regimes for _, part in regime.parts))
        phased = [part for part in parts if isinstance(part, Phased)]
        listed = {part: part.blocks(largest + 1) for part in parts if isinstance(part, Ticked)}
        self.band = n * max([2, *(blocks.shape[1] for blocks, _ in listed.values())])

        self.onward: FloatArray = block_diag(*(part.onward for part in phased), 1.0)
        none = np.zeros((1, n))
        self.stay = np.vstack([*(part.until_event @ part.finish for part in phased), none])
        self._ending = np.vstack([*(part.until_end @ part.finish for part in phased), none])
        self._arrivals = np.concatenate(
            [np.arange(self.band) // n, *(part.until_end @ part.rates for part in phased), [1.0]]
        )
        self.leaving = np.concatenate(
            [np.arange(self.band) >= n, self.onward[:-1].sum(axis=1), [0.0]]
        )
        rows = {part: np.zeros((n, len(self.leaving))) for part in parts}
        for ticked, (blocks, excess) in listed.items():
            rows[ticked][:, : blocks[0].size], rows[ticked][:, -1] = blocks.reshape(n, -1), excess
        column = self.band
        for part in phased:
            rows[part][:, column : column + len(part.onward)] = part.start
            column += len(part.onward)
        self.rows = [
            self.flushed(np.asarray(sum(weight * rows[part] for weight, part in regime.parts)))
            for regime in self.regimes
        ]
        self.idle = occupation(process.d0.clip(0), process.d1.sum(axis=1))
        self.first_arrival: FloatArray = self.idle @ process.d1

    def require_workable(self, capacity: int) -> None:
        if capacity * self.band * self.n**2 > _MOST_PRODUCTS:
            raise too_long(self.band // self.n, self.n)

    def flushed(self, matrix: FloatArray) -> FloatArray:
        """Without the entries whose products would be subnormal, which are very slow."""
        if self.n > _FEW_STATES:
            matrix[matrix < FLUSHED] = 0.0
        return matrix

    def first_block(self, row: FloatArray) -> FloatArray:
        """B0."""
        return np.asarray(row[:, : self.n] + row[:, self.band :] @ self.stay)

    def after_first(self, row: FloatArray) -> FloatArray:
        """The row of B1, B2, ..."""
        gap = np.zeros((self.n, self.n))
        return np.hstack([row[:, self.n : self.band], gap, row[:, self.band :] @ self.onward])

    def total(self, row: FloatArray) -> FloatArray:
        """The sum of the blocks."""
        listed: FloatArray = row[:, : self.band].reshape(self.n, -1, self.n).sum(axis=1)
        return np.asarray(listed + row[:, self.band :] @ self._ending)

    def mean_arrivals(self, row: FloatArray) -> FloatArray:
        """The sum of k Bk e."""
        return np.asarray(row @ self._arrivals)
