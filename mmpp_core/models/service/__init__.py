"""Distributions of the service time."""

from typing import TypeAlias

from mmpp_core.checks import Numbers
from mmpp_core.models.service.base import Service, require_service
from mmpp_core.models.service.distributions import (
    Atoms,
    Deterministic,
    Empirical,
    Erlang,
    Exponential,
    Gamma,
    Mixture,
    log_poisson_counts,
    longest_part,
)
from mmpp_core.models.service.phase_type import PhaseType

Part: TypeAlias = Atoms | Gamma | PhaseType
"""The three kinds of distribution that the solvers handle. Every service is a mixture of them."""

__all__ = [
    "Atoms",
    "Deterministic",
    "Empirical",
    "Erlang",
    "Exponential",
    "Gamma",
    "Mixture",
    "Numbers",
    "Part",
    "PhaseType",
    "Service",
    "log_poisson_counts",
    "longest_part",
    "require_service",
]
