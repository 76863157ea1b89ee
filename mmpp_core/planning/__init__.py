"""Sizing a link: the most sources, the least buffer and the least rate that meet a target."""

from mmpp_core.planning.chances import Estimate, solved
from mmpp_core.planning.link import Link, Target
from mmpp_core.planning.plans import Plan, least_buffer, least_link_rate, max_sources

__all__ = [
    "Estimate",
    "Link",
    "Plan",
    "Target",
    "least_buffer",
    "least_link_rate",
    "max_sources",
    "solved",
]
