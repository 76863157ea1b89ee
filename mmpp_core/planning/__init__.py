"""Sizing a link: the most sources, the least buffer and the least rate that meet a target."""

from mmpp_core.planning.link import LinkTarget, SharedLink, sending_time
from mmpp_core.planning.plans import Plan, least_buffer, least_link_rate, max_sources
from mmpp_core.planning.search import least_buffer_size
from mmpp_core.planning.solutions import (
    CONTINUED,
    EigenvalueEstimate,
    UnlimitedBuffer,
    UnsolvedError,
    solve_link,
)

__all__ = [
    "CONTINUED",
    "EigenvalueEstimate",
    "LinkTarget",
    "Plan",
    "SharedLink",
    "UnlimitedBuffer",
    "UnsolvedError",
    "least_buffer",
    "least_buffer_size",
    "least_link_rate",
    "max_sources",
    "sending_time",
    "solve_link",
]
