"""What every queue solver returns. Each part is computed when it is first asked for."""

from abc import ABC, abstractmethod
from functools import cached_property

from mmpp_core import display
from mmpp_core.queues.distributions import CountDistribution, TimeDistribution


class QueueResult(ABC):
    """A first-come, first-served queue in its steady state, as `solve_queue` returns it.

    Waits and sojourn times are those of admitted customers. Lengths count those in service.

    Attributes
    ----------
    wait, virtual_wait, sojourn
        Distributions of times, with `mean()`, `std()`, `sf(x)` and `ppf(q)`.
    length, length_at_arrivals, length_at_departures
        Distributions of the number present, which also have `pmf(n)`.
    load, loss_probability, decay_rate
        The work offered to each server, the share of arrivals lost, and the wait's decay rate.
    method, residual, simulated
        How the answer was found, and how accurate it is.

    Examples
    --------
    >>> from mmpp_core import Exponential, poisson, solve_queue
    >>> queue = solve_queue(poisson(1.0), Exponential(1.0), capacity=3)
    >>> round(queue.loss_probability, 9), round(queue.length.mean(), 9)
    (0.25, 1.5)
    """

    _load: float

    @property
    @abstractmethod
    def method(self) -> str:
        """Which solver ran."""

    @property
    @abstractmethod
    def residual(self) -> float:
        """The solver's estimate of its own relative error."""

    @property
    def simulated(self) -> bool:
        """Whether the figures are estimates from a simulation."""
        return False

    @property
    def load(self) -> float:
        """Offered work for each server: mean rate times mean service time, over the servers."""
        return self._load

    @property
    @abstractmethod
    def loss_probability(self) -> float:
        """The share of arrivals that find the system full."""

    @property
    @abstractmethod
    def decay_rate(self) -> float:
        """Far out, P(wait > x) falls as exp(-decay_rate x). Infinite if the wait is bounded."""

    @cached_property
    def wait(self) -> TimeDistribution:
        """From an arrival until its service starts."""
        return self._time("wait")

    @cached_property
    def virtual_wait(self) -> TimeDistribution:
        """The wait of a customer who arrived at an arbitrary time."""
        return self._time("virtual_wait")

    @cached_property
    def sojourn(self) -> TimeDistribution:
        """From an arrival until its departure."""
        return self._time("sojourn")

    @cached_property
    def length(self) -> CountDistribution:
        """The number present at an arbitrary time."""
        return self._count("length")

    @cached_property
    def length_at_arrivals(self) -> CountDistribution:
        """The number that an arrival finds, whether or not it is admitted."""
        return self._count("length_at_arrivals")

    @cached_property
    def length_at_departures(self) -> CountDistribution:
        """The number that a departure leaves behind."""
        return self._count("length_at_departures")

    def _time(self, name: str) -> TimeDistribution:
        """A solver overrides each of the three times, or gives them here by name."""
        raise NotImplementedError(name)

    def _count(self, name: str) -> CountDistribution:
        """The same for the three lengths."""
        raise NotImplementedError(name)

    def __repr__(self) -> str:
        return f"<QueueResult by {self.method}: load {self.load:.6g}>"

    _repr_html_ = display.queue
