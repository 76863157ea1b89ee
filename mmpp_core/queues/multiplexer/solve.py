"""The statistical multiplexer: identical Markov-modulated sources on one exponential server.

The buffer has no limit, and P(content >= n) is a sum of terms c z^n over the eigenvalues z of the
rate matrix. `expansion` finds them by Elwalid, Mitra and Stern's method, for one linear system over
the lumped states. Where it does not apply, or doubts its answer, the general solvers take over.
"""

from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mmpp_core import display
from mmpp_core.checks import (
    EPSILON,
    FloatArray,
    IntArray,
    Numbers,
    float_array,
    locked,
    positive_number,
    whole_number,
    within_range,
)
from mmpp_core.errors import ConvergenceError, InputError
from mmpp_core.models import MAP, MMPP, Exponential, identical, narrowest, poisson
from mmpp_core.models.constructions import occupancies
from mmpp_core.queues.bounded import TOLERANCE
from mmpp_core.queues.classes import solve_classes
from mmpp_core.queues.distributions import CountDistribution, TimeDistribution
from mmpp_core.queues.multiplexer.expansion import TIGHT, Expansion, SpectralContent, SpectralWait
from mmpp_core.queues.multiplexer.link import (
    LoadedLink,
    LumpedQueue,
    is_reversible,
    most_sources,
    state_limit,
)
from mmpp_core.queues.results import QueueResult

_LOAD_ROUNDING = 32 * EPSILON
_HEAVIEST_LOAD = 1 - 5e-9
_GOOD_RESIDUAL = 1e-8
_WORST_RESIDUAL = 1e-6
_LARGEST_LONE_SOURCE = 30
_LARGEST_IRREVERSIBLE_SOURCE = 6
"""Past these numbers of states, the roots cost more than the QBD solver."""


class MultiplexerResult:
    """The steady state that `solve_multiplexer` returns. Each part is computed when first asked
    for.

    The content counts the packet in service. A lumped state says how many sources are in each
    state, and they come in the order of `identical(source, count)`.

    Attributes
    ----------
    content, wait
        The distributions of the number present at an arbitrary time, and of a packet's wait.
    load
        The sources' mean rate over the service rate.
    dominant_eigenvalue, decay_rate
        How the far tails of the content and of the wait fall.
    n_states, states
        The number of lumped states, and a row for each.
    eigenvalues, rate_matrix
        Neuts' matrix R is `rate_matrix`, and these are its eigenvalues.
    method, residual
        Which solver ran, and its estimate of its own relative error.

    Examples
    --------
    >>> from mmpp_core import on_off
    >>> result = solve_multiplexer(on_off(1, 1.0, 1.0, 2.0), 10, 20.0)
    >>> result.n_states, result.load, round(result.at_least(1), 9)
    (11, 0.5, 0.5)
    """

    def __init__(self, link: LoadedLink, expansion: Expansion | None, lumped: LumpedQueue) -> None:
        self._link, self._expansion, self._lumped = link, expansion, lumped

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
        return locked(occupancies(self._link.source.n_states, self._link.count))

    @property
    def dominant_eigenvalue(self) -> float:
        """Far out, P(content >= n) falls as its n-th power."""
        return self._link.dominant[0]

    @property
    def decay_rate(self) -> float:
        """Far out, P(wait > x) falls as exp(-decay_rate x)."""
        return self._link.service_rate * self._link.dominant[1]

    @cached_property
    def content(self) -> CountDistribution:
        """The number of packets present at an arbitrary time."""
        e, lumped = self._expansion, self._lumped
        return SpectralContent(e, lumped) if e else lumped.content

    @cached_property
    def wait(self) -> TimeDistribution:
        """From a packet's arrival until its service starts."""
        e, lumped = self._expansion, self._lumped
        return (
            SpectralWait(e, lumped, e.z**2 / self.load, lambda: lumped.wait) if e else lumped.wait
        )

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
        others = SpectralWait(
            e, lumped, e.z * (e.z - load) / (link.load - load), lambda: general()[0].wait
        )
        return others, SpectralWait(e, lumped, e.z, lambda: general()[1].wait)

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

    _repr_html_ = display.multiplexer


@dataclass(eq=False, repr=False)
class TooManyStatesError(InputError):
    """The sources have too many lumped states for the exact solution.

    Attributes
    ----------
    count, states, limit
        The number of sources, their lumped states, and the most that can be solved for.
    largest_count
        The most sources that are within the limit.
    dominant_eigenvalue
        As an estimate, P(content >= n) is its n-th power. Planning leaves it None, since
        planning has `estimate=True`.

    Examples
    --------
    >>> from mmpp_core import on_off
    >>> try:
    ...     solve_multiplexer(on_off(1, 1.0, 1.0, 2.0), 10**6, 2e6)
    ... except TooManyStatesError as error:
    ...     print(error.states, round(error.dominant_eigenvalue, 3))
    1000001 0.634
    """

    count: int
    states: int
    limit: int
    largest_count: int
    dominant_eigenvalue: float | None

    @property
    def reason(self) -> str:
        """The message without its remedy."""
        these = "1 source has" if self.count == 1 else f"{self.count:,} sources have"
        size = f"{self.states:,}" if self.states < 10**18 else "more than 10^18"
        return f"{these} {size} lumped states, and the limit is {self.limit:,}."

    def __str__(self) -> str:
        if self.dominant_eigenvalue is None:
            return f"{self.reason} Pass estimate=True for an estimate from the dominant eigenvalue."
        return (
            f"{self.reason} Use a count of at most {self.largest_count:,}, or this estimate from "
            f"the dominant eigenvalue: P(content ≥ n) ≈ {self.dominant_eigenvalue:.10g}^n. It has "
            "the far tail's slope, but may be orders of magnitude too high."
        )


def solve_multiplexer(source: MAP, count: int, service_rate: float) -> MultiplexerResult:
    """The steady state of `count` copies of `source` that share one exponential server.

    The buffer has no limit. The method is the spectral expansion, or a general solver where that
    would be in doubt.

    Parameters
    ----------
    source
        One source's arrivals.
    count
        The number of independent copies.
    service_rate
        Packets served in each of the source's time units, above the sources' total mean rate.

    Returns
    -------
    A `MultiplexerResult`, with the distributions of the buffer's content and of the wait.

    Raises
    ------
    OverloadError
        If the load is 1 or more.
    TooManyStatesError
        If the lumped states are past the limit. It holds an estimate.

    References
    ----------
    Elwalid, Mitra and Stern, on multiplexing Markov-modulated sources (docs/methods/sources.md).

    Examples
    --------
    >>> from mmpp_core import poisson
    >>> solve_multiplexer(poisson(1.0), 4, 8.0).at_least([1, 3])
    array([0.5  , 0.125])
    """
    link = LoadedLink(source, count, service_rate)
    lumped, limit = LumpedQueue(link), state_limit(link.source)
    if lumped.states > limit:
        largest = most_sources(link.source)
        raise TooManyStatesError(link.count, lumped.states, limit, largest, link.dominant[0])
    if link.load > _HEAVIEST_LOAD:
        raise ConvergenceError(
            f"The load is within {1 - link.load:.2g} of 1, where rounding would decide the "
            "answer. Use a higher service rate."
        )
    expansion = _attempt(link)
    allowed = _GOOD_RESIDUAL if lumped.has_qbd else _WORST_RESIDUAL
    if expansion and not expansion.residual <= allowed:
        expansion = None
    result = MultiplexerResult(link, expansion, lumped)
    if not result.residual <= 2 * _WORST_RESIDUAL:
        raise ConvergenceError(
            f"The answer may be wrong by a share of {result.residual:.2g}, so it is withheld. "
            "Use a lower load, or rates that span fewer powers of ten."
        )
    return result


def _attempt(link: LoadedLink) -> Expansion | None:
    source = link.source
    if not isinstance(source, MMPP):
        return None
    if link.count == 1 and source.n_states > _LARGEST_LONE_SOURCE:
        return None
    if source.n_states > _LARGEST_IRREVERSIBLE_SOURCE and not is_reversible(source):
        return None
    try:
        # Whatever overflows leaves a residual that is not accepted.
        with np.errstate(all="ignore"):
            return Expansion(link, source)
    except (ConvergenceError, np.linalg.LinAlgError):
        return None
