"""One server with a finite capacity, overload thresholds, or both."""

from mmpp_core.queues.finite.curve import loss_curve
from mmpp_core.queues.finite.result import solve_finite

__all__ = ["loss_curve", "solve_finite"]
