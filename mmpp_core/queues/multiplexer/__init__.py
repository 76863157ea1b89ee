"""Identical sources on one link with exponential service (Elwalid, Mitra and Stern)."""

from mmpp_core.queues.multiplexer.link import (
    LinkOverloadError,
    dominant_eigenvalue,
    effective_bandwidth,
    lumped_states,
    most_sources,
)
from mmpp_core.queues.multiplexer.solve import (
    MultiplexerResult,
    TooManyStatesError,
    solve_multiplexer,
)

__all__ = [
    "LinkOverloadError",
    "MultiplexerResult",
    "TooManyStatesError",
    "dominant_eigenvalue",
    "effective_bandwidth",
    "lumped_states",
    "most_sources",
    "solve_multiplexer",
]
