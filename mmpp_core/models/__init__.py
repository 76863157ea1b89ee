"""Arrival processes and service times."""

from mmpp_core.models.constructions import (
    identical,
    on_off,
    on_off_numbers,
    poisson,
    renewal,
    rescale,
    superpose,
    thin,
    trunk_overflow,
)
from mmpp_core.models.passage import first_exit, passage_time
from mmpp_core.models.processes import (
    MAP,
    MMPP,
    BirthDeathMMPP,
    narrowest,
    require_arrivals,
    unchecked,
    with_verdict,
)
from mmpp_core.models.service import (
    Atoms,
    Deterministic,
    Empirical,
    Erlang,
    Exponential,
    Gamma,
    Mixture,
    PhaseType,
    Service,
    require_service,
)
from mmpp_core.models.station import FULL_LOAD, least_servers, shorter_service
from mmpp_core.models.superposition import Stream, Superposition, classes_of
from mmpp_core.models.trace import Trace
from mmpp_core.models.validation import common_unit, length_in_seconds, per_second
from mmpp_core.models.verdict import Verdict
from mmpp_core.models.voice import MOST_LINES, VoiceLine

__all__ = [
    "FULL_LOAD",
    "MAP",
    "MMPP",
    "MOST_LINES",
    "Atoms",
    "BirthDeathMMPP",
    "Deterministic",
    "Empirical",
    "Erlang",
    "Exponential",
    "Gamma",
    "Mixture",
    "PhaseType",
    "Service",
    "Stream",
    "Superposition",
    "Trace",
    "Verdict",
    "VoiceLine",
    "classes_of",
    "common_unit",
    "first_exit",
    "identical",
    "least_servers",
    "length_in_seconds",
    "narrowest",
    "on_off",
    "on_off_numbers",
    "passage_time",
    "per_second",
    "poisson",
    "renewal",
    "require_arrivals",
    "require_service",
    "rescale",
    "shorter_service",
    "superpose",
    "thin",
    "trunk_overflow",
    "unchecked",
    "with_verdict",
]
