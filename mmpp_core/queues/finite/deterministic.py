"""The tail of the delay when every service is deterministic, with no transform to invert.

A delay is the rest of one service, then a number of whole services of each regime. Uniformize the
source. If an arrival has a steps before it in the service in progress and m after, the rest is a
Beta(m + 1, a + 1) share of that service, as the steps are uniform order statistics. So the tail is
a sum of polynomials, each shifted by the time of the whole services (its "offset"). They are kept
in the Bernstein basis, where every coefficient is positive and nothing cancels.

The recursion over the number ahead is that of `delay`, on probabilities in place of transforms. Its
cost is proportional to the number of mixes, (last threshold)^(regimes - 1).
"""

import math

import numpy as np
from scipy.linalg import hankel
from scipy.linalg.blas import daxpy
from scipy.special import gammainc, gammaln, xlog1py, xlogy

from mmpp_core.checks import FloatArray
from mmpp_core.models.service import Atoms
from mmpp_core.queues.finite.delay import SETTLED, DelayTransform, are_settled
from mmpp_core.queues.finite.parts import UniformizedPart

_MOST_ENTRIES = 30_000_000


def deterministic_parts(delay: DelayTransform) -> list[UniformizedPart] | None:
    """Each regime's one part, if all are deterministic and the polynomials fit in memory."""
    parts = []
    for regime in delay.regimes:
        (_, part), *others = regime.parts
        if others or not isinstance(part, UniformizedPart):
            return None
        if not (isinstance(part.service, Atoms) and len(part.service.times) == 1):
            return None
        parts.append(part)
    threshold, longest = delay.regimes[-1].first, max(len(part.steps) for part in parts)
    each = longest * (delay.occupancy.capacity + threshold * delay.occupancy.chain.n + longest)
    fits = len(parts) == 1 or each * threshold ** (len(parts) - 1) <= _MOST_ENTRIES
    return parts if fits else None


class DeterministicTail:
    """P(delay > x; the server is busy), as a function of x.

    A "mix" says how many of the whole services are of each regime but the last. Each count is below
    the last threshold, so a mix is stored as one integer with those counts as its digits.
    """

    def __init__(self, delay: DelayTransform, parts: list[UniformizedPart]) -> None:
        self._delay, self._parts = delay, parts
        threshold = delay.regimes[-1].first
        self._strides = [threshold**k for k in range(len(parts) - 1)] + [0]
        self._time = parts[-1].service.mean
        mixes = np.arange(threshold ** (len(parts) - 1))
        self._offsets = np.full(len(mixes), self._time * delay.served)
        for stride, part in zip(self._strides[:-1], parts, strict=False):
            self._offsets += mixes // stride % threshold * (part.service.mean - self._time)
        self._pieces = {part: list[tuple[FloatArray, FloatArray]]() for part in parts}
        self._near: dict[UniformizedPart, list[FloatArray]] = {}
        # [state, number behind, mix]: the chance that the services to come are of that mix.
        self._chances = np.zeros((delay.occupancy.chain.n, threshold, len(mixes)))
        self._chances[:, :, 0] = 1.0
        if delay.served:
            self._chances = self._counted(dict.fromkeys(parts, self._chances), 0)
        self._ahead = 0
        self._far_shares: FloatArray | None = None

    def _follow(self, x: float) -> None:
        """Add the pieces of one more customer ahead at a time, while a delay can be within x.

        Once the mix no longer depends on the number ahead, it serves for all the far levels.
        """
        delay, start = self._delay, self._ahead
        capacity, threshold = delay.occupancy.capacity, delay.regimes[-1].first
        while self._far_shares is None and self._offsets.min() + self._ahead * self._time <= x:
            ahead = self._ahead
            chances = np.ascontiguousarray(self._chances[:, : capacity - ahead - 1])
            if ahead == capacity - 1 or delay.unsettled(ahead) <= SETTLED:
                self._far_shares = np.eye(1, len(self._offsets))[0]
            elif ahead + 2 >= threshold and are_settled(chances, chances[0, 0]):
                self._far_shares = chances[0, 0]
            else:
                needed = delay.parts_at(ahead)
                earlier = {p: self._serve(p, chances, ahead) for p in self._pieces if p in needed}
                self._chances, self._ahead = self._counted(earlier, ahead + 1), ahead + 1
        if self._ahead > start:
            self._near = {
                part: [np.concatenate(column) for column in zip(*pieces, strict=True)]
                for part, pieces in self._pieces.items()
                if pieces
            }

    def _counted(self, earlier: dict[UniformizedPart, FloatArray], ahead: int) -> FloatArray:
        """With one more service in the mix, of the regime that the number present selects."""
        chances = np.zeros_like(earlier[self._parts[-1]])
        for regime, behind in self._delay.regimes_by_behind(ahead):
            index = self._delay.regimes.index(regime)
            part, stride = self._parts[index], self._strides[index]
            chances[:, behind, stride:] = earlier[part][:, behind, : -stride or None]
        return chances

    def _serve(self, part: UniformizedPart, chances: FloatArray, ahead: int) -> FloatArray:
        """The chances a whole service earlier. It adds the pieces of those who arrive in it.

        Too many behind rule a mix out, so each mix is held only up to its first number that does.
        """
        held = np.logical_or.accumulate(chances.max(axis=0)[::-1] > 0)[::-1]
        mixes, behind = np.nonzero(np.vstack([held[:1], held[:-1]]).T)
        firsts = np.flatnonzero(behind == 0)
        lasts = np.append(firsts[1:], len(behind)) - 1
        now = np.ascontiguousarray(chances[:, behind, mixes])
        total, none_behind = np.zeros(now.size), []
        for share in part.steps:
            total = daxpy(now.ravel(), total, a=share)
            none_behind.append(now[:, firsts])
            arrived, now = part.source.arriving @ now, part.source.quiet @ now
            staying = now[:, lasts] + arrived[:, lasts]
            now.ravel()[:-1] += arrived.ravel()[1:]
            now[:, lasts] = staying
        found = self._delay.detail(part, ahead)
        if found.any():
            weights = (
                found @ np.array(none_behind) * hankel(np.append(part.steps[1:], 0))[:, :, None]
            )
            offsets = self._offsets[mixes[firsts]] + ahead * self._time
            self._pieces[part].append((offsets, _bernstein(weights)))
        earlier = np.zeros_like(chances)
        earlier[:, behind, mixes] = total.reshape(now.shape)
        return earlier

    def __call__(self, x: float) -> float:
        self._follow(x)
        total = 0.0
        for part, (offsets, coefficients) in self._near.items():
            shares = (x - offsets) / part.service.mean
            inside = (shares > 0) & (shares < 1)
            total += coefficients[shares <= 0, 0].sum()
            total += (coefficients[inside] * _binomial(len(part.steps), shares[inside])).sum()
        if self._far_shares is None:
            return total + sum(self._delay.beyond[part][self._ahead] for part in self._pieces)
        for part in self._pieces:
            found = self._delay.found[part]
            for offset, share in zip(self._offsets, self._far_shares, strict=True):
                total += share and share * self._far(part, found, x - offset)
        return total

    def _far(self, part: UniformizedPart, found: FloatArray, x: float) -> float:
        """The far levels' share whose rest of a service and whole ones take more than x."""
        time = part.service.mean
        first = max(math.floor((x - time) / self._time), self._ahead)
        stop = min(max(math.floor(x / self._time) + 1, first), len(found))
        left = (time - x + np.arange(min(first, stop), stop) * self._time).clip(0, time)
        early = gammainc(np.arange(len(part.steps)) + 1, part.source.rate * left[:, None])
        return float((found[first:stop] * early).sum() + self._delay.beyond[part][stop])


def _bernstein(weights: FloatArray) -> FloatArray:
    """[mix, k]: the tail of the sum of weights[m, a, mix] Beta(m + 1, a + 1), at one degree."""
    total = np.zeros((1, weights.shape[2]))
    for degree in range(1, len(weights)):
        m = np.arange(degree)
        raised = np.zeros((degree + 1, weights.shape[2]))
        raised[:-1] = (
            weights[m, m[::-1]][::-1].cumsum(axis=0)[::-1] + total * (1 - m / degree)[:, None]
        )
        raised[1:] += total * ((m + 1) / degree)[:, None]
        total = raised
    return total.T


def _binomial(count: int, shares: FloatArray) -> FloatArray:
    k, p = np.arange(count), shares[:, None]
    ways = gammaln(count) - gammaln(k + 1) - gammaln(count - k)
    return np.asarray(np.exp(ways + xlogy(k, p) + xlog1py(k[::-1], -p)))
