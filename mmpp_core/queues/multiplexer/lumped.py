"""The same queue without its structure, for what the expansion cannot give accurately."""

from functools import cached_property

import numpy as np

from mmpp_core.errors import ConvergenceError
from mmpp_core.limits import MAX_GENERAL_STATES
from mmpp_core.models import MAP, Exponential, identical
from mmpp_core.queues.distributions import CountDistribution, TimeDistribution
from mmpp_core.queues.multiplexer.found import WaitFromContent
from mmpp_core.queues.multiplexer.link import Link
from mmpp_core.queues.multiplexer.states import lumped_states
from mmpp_core.queues.qbd.solve import QBDLevels, QBDSolution, solve_qbd
from mmpp_core.queues.results import QueueResult
from mmpp_core.queues.solve import solve_queue

_QUICK_STATES = 250


class Lumped:
    """The lumped sources as one process. Nothing is solved until it is asked for."""

    def __init__(self, link: Link) -> None:
        self._link = link
        self.states = lumped_states(link.source, link.count)
        self.is_quick = self.states <= _QUICK_STATES
        self.has_qbd = self.states <= MAX_GENERAL_STATES
        self.has_queue = self.has_qbd or link.count == 1 or link.source.n_states == 2

    @cached_property
    def queue(self) -> QueueResult:
        self._require(self.has_queue)
        return solve_queue(self.process, Exponential(1 / self._link.service_rate))

    @cached_property
    def qbd(self) -> QBDSolution:
        self._require(self.has_qbd)
        rate, one = self._link.service_rate, np.eye(self.states)
        return solve_qbd(one, self.process.d0 / rate - one, self.process.d1 / rate)

    @cached_property
    def levels(self) -> QBDLevels:
        return self.qbd.stationary()

    @property
    def content(self) -> CountDistribution:
        return self.levels if self.has_qbd else self.queue.length

    @property
    def wait(self) -> TimeDistribution:
        return WaitFromContent(self._link, self.levels) if self.has_qbd else self.queue.wait

    @cached_property
    def process(self) -> MAP:
        return identical(self._link.source, self._link.count)

    def _require(self, available: bool) -> None:
        if not available:
            raise ConvergenceError(
                f"The spectral expansion cannot give this accurately for {self.states:,} lumped "
                f"states, and the QBD solver takes at most {MAX_GENERAL_STATES:,}. "
                "Use fewer sources."
            )
