"""The MAP/G/1 queue: one server, and room for everyone."""

from mmpp_core.queues.map_g_1.trimmed import solve_single

__all__ = ["solve_single"]
