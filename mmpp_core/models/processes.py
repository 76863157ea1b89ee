"""The three kinds of arrival process, each a case of the one before."""

from dataclasses import FrozenInstanceError
from functools import cached_property
from typing import Any, ClassVar, Protocol, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from mmpp_core import display
from mmpp_core.checks import FloatArray, check_rates, locked, quoted, rate_vector, refuse_entries
from mmpp_core.errors import InputError
from mmpp_core.models import validation
from mmpp_core.models.verdict import Verdict
from mmpp_core.numerics import elimination
from mmpp_core.numerics.logarithms import log_normalise, log_of


class MAP:
    """A Markovian arrival process: a Markov chain, some of whose transitions are arrivals.

    The generator D0 + D1 must be irreducible. A process never changes, and is equal only to itself.

    Parameters
    ----------
    d0
        D0, the rates of transitions without an arrival. Its diagonal makes each row of D0 + D1 sum
        to 0.
    d1
        D1, the rates of transitions with an arrival, which may leave the state as it is.
    unit
        The name of the time unit, such as "ms". It is only a label.

    Examples
    --------
    >>> MAP([[-2, 2], [0, -2]], [[0, 0], [2, 0]]).mean_rate
    1.0
    """

    _defining: ClassVar[tuple[str, ...]] = ("d0", "d1")
    d0: FloatArray
    d1: FloatArray
    unit: str
    verdict: Verdict | None = None
    """How a fitted process's waits compared with its trace's. What is made of it has none."""

    def __init__(self, d0: ArrayLike, d1: ArrayLike, *, unit: str = "") -> None:
        d0 = validation.square_matrix(d0, "d0")
        d1 = validation.square_matrix(d1, "d1")
        if d0.shape != d1.shape:
            raise InputError(
                f"d0 has {len(d0)} states and d1 has {len(d1)}. "
                "Give both one row and one column for each state."
            )
        hidden = validation.off_diagonal_rates(d0, "d0")
        check_rates(d1, "d1")
        totals = hidden.sum(axis=1) + d1.sum(axis=1)
        validation.check_row_sums(d0.diagonal(), totals, "d0 + d1", "d0's")
        generator = validation.irreducible_generator(hidden + d1)
        validation.check_some_arrivals(d1, "d1")
        np.fill_diagonal(hidden, -totals)
        self._store(unit, {"d0": hidden, "d1": d1, "generator": generator})

    @property
    def n_states(self) -> int:
        """The number of states, which count from 0."""
        return len(self._state_rates)

    @cached_property
    def generator(self) -> FloatArray:
        """The generator of the modulating chain, D0 + D1."""
        return locked(elimination.with_diagonal(self.d0 + self.d1))

    @cached_property
    def log_stationary(self) -> FloatArray:
        """The logarithm of `stationary`. It stays finite where that underflows."""
        return locked(elimination.log_stationary(self.generator))

    @cached_property
    def stationary(self) -> FloatArray:
        """The share of time spent in each state, pi."""
        return locked(np.exp(self.log_stationary))

    @cached_property
    def mean_rate(self) -> float:
        """Arrivals in a unit of time, pi D1 e."""
        return float(self.stationary @ self._state_rates)

    @cached_property
    def arrival_fractions(self) -> FloatArray:
        """The share of all arrivals that come in each state."""
        validation.check_some_arrivals(self._state_rates, "the rates")
        logs = self.log_stationary + log_of(self._state_rates)
        return locked(np.exp(log_normalise(logs)))

    @cached_property
    def _state_rates(self) -> FloatArray:
        return locked(np.asarray(self.d1.sum(axis=1)))

    @cached_property
    def _narrower(self) -> "MAP | None":
        """The same process in a more specific class, if there is one."""
        rates = self.d1.diagonal().copy()
        if np.count_nonzero(self.d1) > np.count_nonzero(rates):
            return None
        mmpp = unchecked(MMPP, self.unit, generator=self.generator, rates=rates)
        return narrowest(with_verdict(mmpp, self.verdict))

    def _store(self, unit: str, arrays: dict[str, FloatArray]) -> None:
        vars(self)["unit"] = validation.unit_label(unit)
        vars(self).update({name: locked(array) for name, array in arrays.items()})

    def __setattr__(self, name: str, value: object) -> None:
        raise FrozenInstanceError(f"A process cannot change its {name}. Build a new one.")

    def __delattr__(self, name: str) -> None:
        raise FrozenInstanceError(f"A process cannot lose its {name}. Build a new one.")

    def __getstate__(self) -> dict[str, Any]:
        names = ("unit", *self._defining, *["verdict"] * bool(self.verdict))
        return {name: getattr(self, name) for name in names}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._store(state["unit"], {name: state[name] for name in self._defining})
        vars(self)["verdict"] = state.get("verdict")

    def __repr__(self) -> str:
        states = "1 state" if self.n_states == 1 else f"{self.n_states:,} states"
        per = f" per {self.unit}" if self.unit else ""
        return f"<{type(self).__name__}: {states}, mean rate {self.mean_rate:.6g}{per}>"

    _repr_html_ = display.process


class MMPP(MAP):
    """A Markov-modulated Poisson process: arrivals come at `rates[i]` in state i.

    Parameters
    ----------
    generator
        Q, the generator of an irreducible Markov chain: each row sums to 0.
    rates
        The arrival rate in each state. At least one is above 0.
    unit
        The name of the time unit, such as "ms". It is only a label.

    Examples
    --------
    >>> MMPP([[-1, 1], [3, -3]], [2, 10])
    <MMPP: 2 states, mean rate 4>
    """

    _defining: ClassVar[tuple[str, ...]] = ("generator", "rates")
    rates: FloatArray

    def __init__(self, generator: ArrayLike, rates: ArrayLike, *, unit: str = "") -> None:
        matrix = validation.square_matrix(generator, "generator")
        rates = rate_vector(rates, "rates")
        if len(rates) != len(matrix):
            raise InputError(
                f"The generator has {len(matrix)} states, but there are {len(rates)} "
                "rates. Give one arrival rate for each state."
            )
        transitions = validation.off_diagonal_rates(matrix, "generator")
        validation.check_row_sums(
            matrix.diagonal(), transitions.sum(axis=1), "the generator", "its"
        )
        generator = validation.irreducible_generator(transitions)
        validation.check_some_arrivals(rates, "rates")
        self._store(unit, {"generator": generator, "rates": rates})

    @cached_property
    def d0(self) -> FloatArray:  # type: ignore[override]
        """The generator, less the arrival rates on its diagonal."""
        d0 = self.generator.copy()
        np.fill_diagonal(d0, d0.diagonal() - self.rates)
        return locked(d0)

    @cached_property
    def d1(self) -> FloatArray:  # type: ignore[override]
        """The arrival rates as a diagonal matrix."""
        return locked(np.diag(self.rates))

    @cached_property
    def _state_rates(self) -> FloatArray:
        return self.rates

    @cached_property
    def _narrower(self) -> "MAP | None":
        q = self.generator
        birth, death = q.diagonal(1).copy(), q.diagonal(-1).copy()
        if np.count_nonzero(q > 0) > 2 * len(birth) or not (birth.all() and death.all()):
            return None
        chain = unchecked(BirthDeathMMPP, self.unit, birth=birth, death=death, rates=self.rates)
        return with_verdict(chain, self.verdict)


class BirthDeathMMPP(MMPP):
    """An MMPP that moves from i to i + 1 at `birth[i]`, and back at `death[i]`.

    No dense matrix is built until `generator`, `d0` or `d1` is asked for.

    Parameters
    ----------
    birth
        The n - 1 rates from state i to i + 1, each above 0.
    death
        The n - 1 rates from state i + 1 to i, each above 0.
    rates
        The arrival rate in each of the n states.
    unit
        The name of the time unit, such as "ms". It is only a label.

    Examples
    --------
    >>> BirthDeathMMPP([1], [3], [2, 10]).stationary
    array([0.75, 0.25])
    """

    _defining: ClassVar[tuple[str, ...]] = ("birth", "death", "rates")
    birth: FloatArray
    death: FloatArray

    def __init__(
        self, birth: ArrayLike, death: ArrayLike, rates: ArrayLike, *, unit: str = ""
    ) -> None:
        validation.check_length(rates, birth_death=True)
        rates = rate_vector(rates, "rates")
        if not rates.size:
            raise InputError("rates is empty. Give one arrival rate for each state.")
        arrays = {"birth": rate_vector(birth, "birth"), "death": rate_vector(death, "death")}
        for name, array in arrays.items():
            if len(array) != len(rates) - 1:
                raise InputError(
                    f"{name} has length {len(array)}, but rates has length "
                    f"{len(rates)}, so it must have {len(rates) - 1}. Give one "
                    f"{name} rate for each pair of neighbouring states."
                )
            rule = (
                "it must be above 0 for the chain to be irreducible. "
                "Raise it, or remove the states that it cuts off"
            )
            refuse_entries(array, array == 0, name, rule)
        validation.check_some_arrivals(rates, "rates")
        self._store(unit, {**arrays, "rates": rates})

    @cached_property
    def generator(self) -> FloatArray:
        """The tridiagonal generator, as a dense matrix."""
        q = np.diag(self.birth, 1)
        np.fill_diagonal(q[1:], self.death)
        return locked(elimination.with_diagonal(q))

    @cached_property
    def log_stationary(self) -> FloatArray:
        """The logarithm of `stationary`, from pi[i+1] / pi[i] = birth[i] / death[i]."""
        logs = np.zeros(self.n_states)
        np.cumsum(np.log(self.birth) - np.log(self.death), out=logs[1:])
        return locked(log_normalise(logs))

    @cached_property
    def _narrower(self) -> "MAP | None":
        return None


Process = TypeVar("Process", bound=MAP)


def unchecked(kind: type[Process], unit: str, **arrays: FloatArray) -> Process:
    """A process from arrays that are known to be valid. They are locked, not copied.

    This is the only way to a process without arrivals, which a set of states may be.
    """
    process = object.__new__(kind)
    process._store(unit, arrays)
    return process


class Joinable(Protocol):
    """What stands for a process without being one: a `Superposition`."""

    @property
    def joint(self) -> MAP:
        """That process, or an InputError if it is too large."""


def with_verdict(process: Process, verdict: Verdict | None, *, unit: str | None = None) -> Process:
    """The same rates with this `verdict`, and perhaps another name for their `unit`."""
    judged = object.__new__(type(process))
    unit = process.unit if unit is None else unit
    judged.__setstate__(process.__getstate__() | {"verdict": verdict, "unit": unit})
    return judged


def narrowest(process: MAP | Joinable) -> MAP:
    """The same process in the most specific class that its matrices allow.

    Every call for one process returns the same object. What is not a process is
    refused.

    >>> narrowest(MAP([[-3, 1], [3, -13]], [[2, 0], [0, 10]]))
    <BirthDeathMMPP: 2 states, mean rate 4>
    """
    if isinstance(process, MAP):
        return process._narrower or process
    if not hasattr(process, "joint"):
        raise InputError(
            f"Expected a process, but got {quoted(process)}. Pass a MAP, MMPP or "
            "BirthDeathMMPP, such as an example's .source or a result's .process."
        )
    return process.joint


def require_arrivals(process: MAP | Joinable) -> MAP:
    """The `narrowest` process, unless its mean rate is 0, as in an excised set of idle states."""
    if not (process := narrowest(process)).mean_rate > 0:
        raise InputError(
            "The mean rate of this process is 0, so it has no arrivals to describe. "
            "Include a state whose arrival rate is above 0."
        )
    return process


def state_rates(p: MAP) -> FloatArray:
    """The arrival rate in each state, D1 e."""
    return p._state_rates


def with_rates(p: MMPP, rates: FloatArray) -> MMPP:
    """The same modulating chain with other arrival rates, which are known to be valid."""
    if isinstance(chain := narrowest(p), BirthDeathMMPP):
        return unchecked(BirthDeathMMPP, p.unit, birth=chain.birth, death=chain.death, rates=rates)
    return unchecked(MMPP, p.unit, generator=p.generator, rates=rates)


def truncated(p: BirthDeathMMPP, first: int, last: int) -> BirthDeathMMPP:
    """The process on the states `first` to `last` alone."""
    birth, death, rates = p.birth[first:last], p.death[first:last], p.rates[first : last + 1]
    return unchecked(BirthDeathMMPP, p.unit, birth=birth, death=death, rates=rates)


def after_arrival(p: MAP) -> FloatArray:
    """phi, the distribution of the state just after an arbitrary arrival."""
    return p.arrival_fractions if isinstance(p, MMPP) else p.stationary @ p.d1 / p.mean_rate
