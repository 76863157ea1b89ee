"""Sizing for a trace or a model: the servers, the speed or the token bucket that meets a target."""

from mmpp_core.planning.sizing.answer import Sizing
from mmpp_core.planning.sizing.growth import GROWTH, grow
from mmpp_core.planning.sizing.least import least_bucket, least_servers, least_speed
from mmpp_core.planning.sizing.target import WaitTarget, read_target

__all__ = [
    "GROWTH",
    "Sizing",
    "WaitTarget",
    "grow",
    "least_bucket",
    "least_servers",
    "least_speed",
    "read_target",
]
