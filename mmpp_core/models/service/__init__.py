"""Distributions of the service time."""

from mmpp_core.models.service.atoms import Atoms, Empirical, longest_part
from mmpp_core.models.service.base import (
    MEAN,
    ArrayService,
    Numbers,
    Part,
    Service,
    require_service,
)
from mmpp_core.models.service.mixture import Mixture
from mmpp_core.models.service.parametric import (
    Deterministic,
    Erlang,
    Exponential,
    Gamma,
    log_poisson_counts,
)

__all__ = [
    "MEAN",
    "ArrayService",
    "Atoms",
    "Deterministic",
    "Empirical",
    "Erlang",
    "Exponential",
    "Gamma",
    "Mixture",
    "Numbers",
    "Part",
    "Service",
    "log_poisson_counts",
    "longest_part",
    "require_service",
]
