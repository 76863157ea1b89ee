"""Queues fed by an arrival process."""

from mmpp_core.models.station import OverloadError, is_exponential, require_stable
from mmpp_core.queues.bounded import FAINT
from mmpp_core.queues.caudal import caudal_curve
from mmpp_core.queues.classes import solve_classes
from mmpp_core.queues.distributions import CountDistribution, Distribution, TimeDistribution
from mmpp_core.queues.far_tails import needed_states, without_far_tails
from mmpp_core.queues.finite import loss_curve
from mmpp_core.queues.multiplexer import (
    MultiplexerResult,
    TooManyStatesError,
    dominant_eigenvalue,
    effective_bandwidth,
    solve_multiplexer,
)
from mmpp_core.queues.qbd import gm1_type_r, mg1_type_g, solve_qbd
from mmpp_core.queues.results import QueueResult
from mmpp_core.queues.simulated import SimulatedQueue
from mmpp_core.queues.solve import solve_queue
from mmpp_core.queues.specification import DataClass, QueueSetup, service_in_words
from mmpp_core.queues.summary import ESTIMATED, MEASURES, QueueSummary, summarize

__all__ = [
    "ESTIMATED",
    "FAINT",
    "MEASURES",
    "CountDistribution",
    "DataClass",
    "Distribution",
    "MultiplexerResult",
    "OverloadError",
    "QueueResult",
    "QueueSetup",
    "QueueSummary",
    "SimulatedQueue",
    "TimeDistribution",
    "TooManyStatesError",
    "caudal_curve",
    "dominant_eigenvalue",
    "effective_bandwidth",
    "gm1_type_r",
    "is_exponential",
    "loss_curve",
    "mg1_type_g",
    "needed_states",
    "require_stable",
    "service_in_words",
    "solve_classes",
    "solve_multiplexer",
    "solve_qbd",
    "solve_queue",
    "summarize",
    "without_far_tails",
]
