"""The MAP/G/1 queue: one server, and room for everyone."""

from mmpp_core.queues.single.trimmed import solve_single

__all__ = ["solve_single"]
