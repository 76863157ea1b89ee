"""The steady state of a multiplexer. Each part is computed when it is first asked for."""

from functools import cache, cached_property
from typing import Any, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mmpp_core import display
from mmpp_core.checks import (
    EPSILON,
    FloatArray,
    IntArray,
    float_array,
    locked,
    positive_number,
    whole_number,
    within_range,
)
from mmpp_core.errors import InputError
from mmpp_core.models import MAP, Exponential, identical, narrowest, poisson
from mmpp_core.queues.bounded import TOLERANCE
from mmpp_core.queues.classes import solve_classes
from mmpp_core.queues.distributions import CountDistribution, TimeDistribution
from mmpp_core.queues.multiplexer.expansion import Expansion
from mmpp_core.queues.multiplexer.link import Link
from mmpp_core.queues.multiplexer.lumped import Lumped
from mmpp_core.queues.multiplexer.roots import Numbers
from mmpp_core.queues.multiplexer.states import occupancies
from mmpp_core.queues.multiplexer.tails import TIGHT, Content, Wait
from mmpp_core.queues.results import QueueResult

_LOAD_ROUNDING = 32 * EPSILON


class MultiplexerResult:
    """Identical sources that share a buffer without limit. Content counts the packet in service.

    The lumped states are in the order of `identical(source, count)`.
    """

    def __init__(
        self, link: Link, dominant: tuple[float, float], expansion: Expansion | None, lumped: Lumped
    ) -> None:
        self._link, self._dominant = link, dominant
        self._expansion, self._lumped = expansion, lumped

    @property
    def method(self) -> str:
        """Which solver ran: "spectral", or a general one where the expansion was in doubt."""
        if self._expansion:
            return "spectral"
        return self._lumped.qbd.method if self._lumped.has_qbd else "single-server queue"

    @property
    def residual(self) -> float:
        """The solver's estimate of its own relative error."""
        lumped = self._lumped
        solver = self._expansion or (lumped.qbd if lumped.has_qbd else lumped.queue)
        return solver.residual + _LOAD_ROUNDING / (1 - self.load)

    @property
    def load(self) -> float:
        """The sources' mean rate over the service rate."""
        return self._link.load

    @property
    def n_states(self) -> int:
        """The number of lumped states."""
        return self._lumped.states

    @cached_property
    def states(self) -> IntArray:
        """`states[s, i]` is how many sources are in their state i, in lumped state s."""
        states = occupancies(self._link.source.n_states, self._link.count)
        states.flags.writeable = False
        return states

    @property
    def dominant_eigenvalue(self) -> float:
        """Far out, P(content >= n) falls as its n-th power."""
        return self._dominant[0]

    @property
    def decay_rate(self) -> float:
        """Far out, P(wait > x) falls as exp(-decay_rate x)."""
        return self._link.service_rate * self._dominant[1]

    @cached_property
    def content(self) -> CountDistribution:
        """The number of packets present at an arbitrary time."""
        if self._expansion:
            return Content(self._link, self._expansion, self._lumped)
        return self._lumped.content

    @cached_property
    def wait(self) -> TimeDistribution:
        """From a packet's arrival until its service starts."""
        link, lumped = self._link, self._lumped
        if e := self._expansion:
            return Wait(link, e, lumped, e.z**2 / link.load, lambda: lumped.wait)
        return lumped.wait

    def class_waits(self, poisson_rate: float) -> tuple[TimeDistribution, ...]:
        """The waits of the other packets, and of a Poisson stream that is part of the sources.

        Each source's rates hold an equal share of `poisson_rate`. If it is 0, there is only `wait`.
        """
        link, lumped, e = self._link, self._lumped, self._expansion
        if not poisson_rate:
            return (self.wait,)
        share = positive_number(poisson_rate, "poisson_rate") / link.count
        source, stream = link.source, share * np.eye(link.source.n_states)
        if (source.d1 < stream).any() or share >= source.mean_rate:
            raise InputError(
                f"poisson_rate is {poisson_rate:g}, but it must be only a part of the sources' "
                "rates in every state. Add it to them first."
            )

        @cache
        def general() -> tuple[QueueResult, ...]:
            rest = identical(narrowest(MAP(source.d0 + stream, source.d1 - stream)), link.count)
            service = Exponential(1 / link.service_rate)
            return solve_classes([(rest, service), (poisson(poisson_rate), service)])

        if not e:
            return tuple(each.wait for each in general())
        load = poisson_rate / link.service_rate
        return (
            Wait(
                link, e, lumped, e.z * (e.z - load) / (link.load - load), lambda: general()[0].wait
            ),
            Wait(link, e, lumped, e.z, lambda: general()[1].wait),
        )

    @overload
    def at_least(self, levels: float, *, atol: float = 0.0) -> float: ...
    @overload
    def at_least(
        self, levels: NDArray[Any] | list[Any] | range, *, atol: float = 0.0
    ) -> FloatArray: ...
    def at_least(self, levels: ArrayLike, *, atol: float = 0.0) -> float | FloatArray:
        """P(content >= n) for each level n. One in doubt is 0 if it is surely below `atol`."""
        return self.content.sf(np.asarray(np.ceil(float_array(levels, "levels")) - 1), atol=atol)

    def joint(self, level: int) -> FloatArray:
        """P(content = level, lumped state), for each lumped state.

        With many states, negligible entries that rounding would spoil are given as 0.
        """
        level = min(whole_number(level, "level", minimum=0), 2**62)
        if e := self._expansion:
            terms = e.gap * np.exp(level * e.log_z)
            scaled = ((e.q * terms) @ e.vectors).real
            error = np.linalg.norm(e.q_error * terms)
            quick = self._lumped.is_quick
            sure = error <= (TIGHT if quick else TOLERANCE) * scaled
            masses = np.where(sure, scaled * e.root_p, 0.0)
            unsure = ((abs(scaled) + error) * e.root_p)[~sure].sum()
            if unsure <= (0.0 if quick else TIGHT * masses.sum()):
                return masses
        return self._lumped.levels.level(level)

    @cached_property
    def eigenvalues(self) -> Numbers:
        """All eigenvalues of the rate matrix, largest modulus first. Real if they all are."""
        z = self._expansion.z if self._expansion else self._eigenvalues_of_r()
        z = np.where(abs(z.imag) <= 1e-12 * abs(z), z.real, z)
        z = z if z.imag.any() else z.real
        return locked(z[np.argsort(-abs(z), kind="stable")])

    @cached_property
    def rate_matrix(self) -> FloatArray:
        """Neuts' R: `joint(n + 1)` is `joint(n) @ R`.

        It is Xi^-1 Z Xi, whose rows for rare states magnify rounding. With such states, or with
        eigenvectors that are nearly dependent, it comes from the QBD solver, at that solver's cost.
        """
        e = self._expansion
        if e is None or max(e.residual, e.q_error.max()) * e.root_p.max() >= TIGHT * e.root_p.min():
            return self._lumped.qbd.r
        scaled = np.linalg.solve(e.vectors, e.z[:, None] * e.vectors).real
        scaled = within_range(scaled, "An entry of the rate matrix", error=TIGHT)
        return locked(np.asarray(scaled * e.root_p / e.root_p[:, None]))

    def _eigenvalues_of_r(self) -> Numbers:
        """R is far from normal until it is scaled by the states' probabilities."""
        r = self.rate_matrix
        half = self._lumped.process.log_stationary / 2
        with np.errstate(divide="ignore"):
            return np.linalg.eigvals(np.exp(np.log(r) + half[:, None] - half))

    def __repr__(self) -> str:
        states = "1 state" if self.n_states == 1 else f"{self.n_states:,} states"
        return f"<MultiplexerResult by {self.method}: {states}, load {self.load:.6g}>"

    def _repr_html_(self) -> str:
        return display.multiplexer(self)
