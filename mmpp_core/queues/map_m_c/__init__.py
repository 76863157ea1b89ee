"""Several exponential servers: MAP/M/c and MAP/M/c/K, with or without overload thresholds."""

from mmpp_core.queues.map_m_c.solve import solve_servers

__all__ = ["solve_servers"]
