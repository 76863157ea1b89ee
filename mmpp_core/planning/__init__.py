"""Sizing a link: the most sources, the least buffer and the least rate that meet a target."""

from mmpp_core.planning.link import LinkTarget, SharedLink, sending_time
from mmpp_core.planning.plans import Plan, least_buffer, least_link_rate, max_sources
from mmpp_core.planning.solutions import EigenvalueEstimate, UnlimitedBuffer, solve_link

__all__ = [
    "EigenvalueEstimate",
    "LinkTarget",
    "Plan",
    "SharedLink",
    "UnlimitedBuffer",
    "least_buffer",
    "least_link_rate",
    "max_sources",
    "sending_time",
    "solve_link",
]
