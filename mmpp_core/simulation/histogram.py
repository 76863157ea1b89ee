"""What a run sees of one quantity, in bins that the compiled loops fill."""

import numpy as np

from mmpp_core.checks import FloatArray, locked
from mmpp_core.errors import InputError
from mmpp_core.simulation.estimates import SampledDistribution

_UNWEIGHTED = np.empty(0)


class Histogram:
    """Collects one quantity, batch by batch. `scale` is a typical time, or 0 for a count."""

    def __init__(self, scale: float) -> None:
        from mmpp_core.simulation import loops

        self._loops, self._scale = loops, scale
        self._bins = np.zeros((loops.BINS, 4))
        self._bins[:, 2] = np.inf
        self._found = np.empty((loops.BINS, 2))
        self._batches: list[FloatArray] = []
        self.sums = [0.0]
        self.samples = 0

    def add(self, values: FloatArray, weights: FloatArray = _UNWEIGHTED) -> None:
        """Count these values in the current batch. Without `weights`, each counts once."""
        self.sums[-1] += self._loops.tally(values, weights, self._scale, self._bins)
        self.samples += len(values)

    def end_batch(self) -> None:
        """Close the current batch, and start the next."""
        rows = self._loops.harvest(self._bins, self._found)
        self._batches.append(self._found[:rows].copy())
        self.sums.append(0.0)

    def distribution(self, draws: int = 1) -> SampledDistribution:
        """The distribution of the values in the closed batches.

        They may be those of several `draws` of one trace in turn, which are then averaged.
        """
        bins, amounts = np.concatenate(self._batches).T
        if not bins.size:
            raise InputError("The run is too short to measure the queue. Simulate more arrivals.")
        bins = bins.astype(np.intp)
        used = np.flatnonzero(np.bincount(bins))
        count = len(self._batches) // draws
        batches = np.repeat(np.arange(len(self._batches)) % count, list(map(len, self._batches)))
        weights = np.zeros((count, len(used)))
        np.add.at(weights, (batches, np.searchsorted(used, bins)), amounts)
        _, totals, least, greatest = self._bins[used].T
        spreads = totals / weights.sum(axis=0), least, greatest
        single = least == np.inf
        sums = np.reshape(self.sums[:-1], (draws, count)).mean(axis=0)
        arrays = weights / draws, sums, *(np.where(single, used, x) for x in spreads)
        weights, sums, centres, least, greatest = map(locked, arrays)
        return SampledDistribution(
            weights, sums, centres, least, greatest, not self._scale, self.samples // draws
        )
