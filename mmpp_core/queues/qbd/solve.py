"""Quasi-birth-death chains (QBDs): the matrices G, R and U, and the stationary distribution.

This is the public face of `geometric`, which has the equations and their cost. It checks the
blocks, takes discrete or continuous time, and solves for a boundary level 0 by censoring.
"""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from mmpp_core.checks import FloatArray, locked, whole_number
from mmpp_core.errors import InputError
from mmpp_core.numerics.elimination import stationary_vector
from mmpp_core.numerics.uniformization import AbsorbingChain
from mmpp_core.queues.qbd.checks import block, check_balance, is_discrete, shortfall
from mmpp_core.queues.qbd.geometric import (
    FirstPassage,
    GeometricCount,
    logarithmic_reduction,
    time_reversed,
)

_LEAST_DRIFT = 1e-10
"""The least downward drift, over all moves between levels. Below it, six digits are not sure."""


class QBDLevels(GeometricCount):
    """The stationary level of a QBD, with `pmf`, `sf`, `ppf`, `mean` and the rest.

    `QBDSolution.stationary` returns it. `level(n)` splits a level's probability by phase.

    Examples
    --------
    >>> levels = solve_qbd(2, -3, 1).stationary()
    >>> levels.pmf([0, 1]), levels.level(2)
    (array([0.5 , 0.25]), array([0.125]))
    """

    def __init__(
        self, zero: FloatArray, one: FloatArray, scale: FloatArray, chain: AbsorbingChain
    ) -> None:
        total = zero.sum() + scale @ chain.visits @ (one / scale)
        self._zero = zero / total
        super().__init__(self._zero.sum(keepdims=True), scale, chain, one / scale / total)

    def level(self, n: int) -> FloatArray:
        """The probability of level n and each of its phases."""
        n = whole_number(n, "n", minimum=0)
        return self._vectors([0, min(n, 2**62)])[1] if n else np.array(self._zero)

    def _vectors(self, levels: list[int]) -> list[FloatArray]:
        """The vectors of these levels, of which the first is level 0."""
        rows = self._weights * self._chain.power(np.array(levels[1:]) - 1, self._first)
        return [self._zero, *rows]


@dataclass(frozen=True, eq=False)
class QBDSolution:
    """The minimal nonnegative solutions of a QBD's equations, as `solve_qbd` returns them.

    Attributes
    ----------
    g
        G[i, j] is the probability from phase i of first entering the level below in phase j.
    r
        The stationary vector of each level from 1 on, times R, is that of the next.
    u
        U = local + up G: the chain watched in one level, until it first goes below.
    residual
        The largest row sum of |G - (-U)^-1 down|, with I - U for -U in discrete time.
    discrete
        Whether the blocks were read as probabilities, rather than rates.

    Examples
    --------
    >>> solution = solve_qbd(2, -3, 1)
    >>> solution.g, solution.u, solution.discrete
    (array([[1.]]), array([[-2.]]), False)
    """

    g: FloatArray
    r: FloatArray
    u: FloatArray
    residual: float
    discrete: bool
    _blocks: tuple[FloatArray, FloatArray, FloatArray] = field(repr=False)
    _passage: FirstPassage = field(repr=False)

    @property
    def method(self) -> str:
        """Which solver ran."""
        return "logarithmic reduction"

    def stationary(
        self,
        *,
        local: ArrayLike | None = None,
        up: ArrayLike | None = None,
        down: ArrayLike | None = None,
    ) -> QBDLevels:
        """The stationary distribution, above a level 0 that may have its own size.

        By default level 0 is like the others, but a move down from it changes only the phase.

        Parameters
        ----------
        local, up, down
            The blocks of the moves within level 0, from 0 to 1, and from 1 to 0.

        Returns
        -------
        The distribution of the level, whose `level(n)` gives the phases too.

        Examples
        --------
        >>> round(solve_qbd(2, -3, 1).stationary().mean(), 9)
        1.0
        """
        fall, stay, rise = self._blocks
        n, is_own = len(stay), local is not None or up is not None
        local = block(stay + fall if local is None else local, "the boundary's local")
        up = block(rise if up is None else up, "the boundary's up", (len(local), n))
        down = block(fall if down is None else down, "the boundary's down", (n, len(local)))
        if is_own:  # The default's diagonal may cancel, but it is never read.
            shortfall("level 0", local, {"the boundary's up": up}, discrete=self.discrete)
        shortfall(
            "level 1", stay, {"the boundary's down": down, "up": rise}, discrete=self.discrete
        )
        scale, chain = self._reversed()
        entry = up @ self._passage.times
        zero = stationary_vector(local + entry @ down)
        if zero is None:
            raise InputError(
                "The chain has several closed classes, so it has no single stationary "
                "distribution. Link them, or solve each alone."
            )
        result = QBDLevels(zero, zero @ entry, scale, chain)
        blocks = (
            lambda k: stay if k else np.asarray(local),
            lambda k: rise if k else np.asarray(up),
            lambda k: fall if k else np.asarray(down),
        )
        check_balance(result._vectors, blocks, 1)
        return result

    def _reversed(self) -> tuple[FloatArray, AbsorbingChain]:
        down, local, up = self._blocks
        phases = stationary_vector(down + local + up)
        if phases is None:
            return time_reversed(self._passage, None, 0.0)
        falling, rising = float((phases @ down).sum()), float((phases @ up).sum())
        if not falling - rising > _LEAST_DRIFT * (falling + rising):
            raise InputError(
                f"The level rises at a mean rate of {rising:.10g} and falls at {falling:.10g}, but "
                "a stationary distribution needs it to fall faster. Lower up, or raise down."
            )
        return time_reversed(self._passage, phases, falling - rising)


def solve_qbd(down: ArrayLike, local: ArrayLike, up: ArrayLike) -> QBDSolution:
    """G, R and U of a quasi-birth-death chain, by Latouche and Ramaswami's logarithmic reduction.

    In discrete time, G = down + local G + up G^2 and R = up + R local + R^2 down. In continuous
    time the left sides are 0. If the chain is transient, the rows of G sum to less than 1.

    Parameters
    ----------
    down, local, up
        Square blocks of one size, for a move one level down, within a level, and one level up.
        The rows of their sum add to 1 in discrete time, or to 0 in continuous time. A number is
        a 1 by 1 matrix.

    Returns
    -------
    A `QBDSolution`, with `g`, `r`, `u` and `stationary()`.

    Examples
    --------
    >>> solve_qbd(2, -3, 1).r
    array([[0.5]])
    """
    local = block(local, "local")
    shape = (len(local), len(local))
    down, up = block(down, "down", shape), block(up, "up", shape)
    moves = {"down": down, "up": up}
    discrete = is_discrete(local, moves)
    shortfall("local", local, moves, discrete=discrete)
    passage = logarithmic_reduction(down, local, up)
    u = local + up @ passage.g
    if discrete:
        u = u.clip(min=0)
    else:
        # Adding to the diagonal cancels. Its value follows from the rest of U (-U)^-1 = -I.
        np.fill_diagonal(u, 0.0)
        np.fill_diagonal(u, -(1 + (u * passage.times.T).sum(axis=1)) / passage.times.diagonal())
    g, r = locked(passage.g), locked(passage.r)
    return QBDSolution(g, r, locked(u), passage.residual, discrete, (down, local, up), passage)
