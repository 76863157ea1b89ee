"""The work in the system, from which every other figure of the queue follows."""

from functools import cached_property

from mmpp_core.errors import ConvergenceError
from mmpp_core.models import MMPP, BirthDeathMMPP
from mmpp_core.queues.map_g_1.ladder import Ladder
from mmpp_core.queues.map_g_1.modes import Modes
from mmpp_core.queues.map_g_1.spectral import SpectralLadder, suits
from mmpp_core.queues.map_g_1.streams import Streams
from mmpp_core.queues.map_g_1.transforms import decay_rate

_MOST_RETRIED = 40
"""A model that defeats the spectral method is stiff, and Newton's takes minutes on a large one."""


class Workload:
    """It picks the solver, and keeps what the queue's distributions share."""

    def __init__(self, streams: Streams) -> None:
        self.streams, self.process, self.service = streams, streams.process, streams.service

    @cached_property
    def ladder(self) -> Ladder:
        process = self.process
        if isinstance(process, MMPP) and suits(process):
            try:
                return SpectralLadder(process, self.streams)
            except ConvergenceError:
                if process.n_states > _MOST_RETRIED:
                    raise
        from mmpp_core.queues.map_g_1.newton import NewtonLadder

        return NewtonLadder(self.streams)

    @cached_property
    def decay_rate(self) -> float:
        return decay_rate(self.streams)

    @cached_property
    def modes(self) -> Modes | None:
        """Only the tridiagonal form keeps the digits of rare states."""
        process, ladder = self.process, self.ladder
        if isinstance(process, BirthDeathMMPP) and isinstance(ladder, SpectralLadder):
            return Modes(process, self.streams, ladder, self.decay_rate)
        return None
