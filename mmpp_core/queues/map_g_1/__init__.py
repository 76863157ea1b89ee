"""The MAP/G/1 queue: one server, and room for everyone."""

from mmpp_core.queues.map_g_1.result import SingleQueue

__all__ = ["SingleQueue"]
