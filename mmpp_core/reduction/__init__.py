"""Smaller processes that behave like a large one."""

from mmpp_core.reduction.accretion import SetAssessment, accrete, assess_set, exclude
from mmpp_core.reduction.aggregation import Aggregation, Order, Origin, aggregate
from mmpp_core.reduction.cautions import CURVES_ALONE, cycle_warnings, load_warnings, reworded
from mmpp_core.reduction.edges import Bands, EdgeSweep, polish_partition, set_errors, sweep_edge
from mmpp_core.reduction.excision import excise
from mmpp_core.reduction.exercise import LEAST_TARGET, Exercise, Marking, Measure
from mmpp_core.reduction.guards import reducible
from mmpp_core.reduction.matching import WaitTargets, match_waits
from mmpp_core.reduction.moments import heffes, moment_match
from mmpp_core.reduction.ordering import STATE_ORDERS, state_levels, state_order
from mmpp_core.reduction.partition import Partition, StateSet
from mmpp_core.reduction.suggestion import best_partitions, suggest_partition
from mmpp_core.reduction.trials import Trial, Trials, try_partitions
from mmpp_core.reduction.tuning import LOADS, Reduction, better_of, reduce, tuned_models
from mmpp_core.reduction.verdicts import SuperpositionErrors
from mmpp_core.reduction.waits import (
    PERCENTILE,
    SHORTEST,
    ReductionErrors,
    checked_percentiles,
    load_grids,
    reduction_errors,
)

__all__ = [
    "CURVES_ALONE",
    "LEAST_TARGET",
    "LOADS",
    "PERCENTILE",
    "SHORTEST",
    "STATE_ORDERS",
    "Aggregation",
    "Bands",
    "EdgeSweep",
    "Exercise",
    "Marking",
    "Measure",
    "Order",
    "Origin",
    "Partition",
    "Reduction",
    "ReductionErrors",
    "SetAssessment",
    "StateSet",
    "SuperpositionErrors",
    "Trial",
    "Trials",
    "WaitTargets",
    "accrete",
    "aggregate",
    "assess_set",
    "best_partitions",
    "better_of",
    "checked_percentiles",
    "cycle_warnings",
    "excise",
    "exclude",
    "heffes",
    "load_grids",
    "load_warnings",
    "match_waits",
    "moment_match",
    "polish_partition",
    "reduce",
    "reducible",
    "reduction_errors",
    "reworded",
    "set_errors",
    "state_levels",
    "state_order",
    "suggest_partition",
    "sweep_edge",
    "try_partitions",
    "tuned_models",
]
