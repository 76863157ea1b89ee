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
from mmpp_core.models.service.parametric import Deterministic, Erlang, Exponential, Gamma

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
    "longest_part",
    "require_service",
]
