"""One server with a finite capacity, overload thresholds, or both."""

from mmpp_core.queues.finite.curve import loss_curve
from mmpp_core.queues.finite.result import FiniteQueue

__all__ = ["FiniteQueue", "loss_curve"]
