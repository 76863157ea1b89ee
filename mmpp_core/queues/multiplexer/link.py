"""The question, checked: a source, how many of it, and a link that can carry them."""

import math
from dataclasses import dataclass

from mmpp_core.checks import positive_number, quoted, whole_number
from mmpp_core.errors import InputError
from mmpp_core.models import MAP, narrowest, require_arrivals
from mmpp_core.models.station import FULL_LOAD
from mmpp_core.queues.solve import OverloadError

_MAX_COUNT = 10**15
_LEAST_LOAD = 1e-100


class LinkOverloadError(OverloadError):
    """The link needs a rate above `least_rate`, or at most `largest_count` sources."""

    def __init__(self, load: float, least_rate: float, largest_count: int, unit: str = "") -> None:
        super().__init__(load, 1 / least_rate, unit=unit)
        self.args = (load, least_rate, largest_count, unit)
        self.least_rate = least_rate
        self.largest_count = largest_count

    def __str__(self) -> str:
        per = f" per {self.unit}" if self.unit else ""
        sources = "1 source" if self.largest_count == 1 else f"{self.largest_count:,} sources"
        fewer = f", or at most {sources}" if self.largest_count else ""
        return (
            f"The load is {self.load:.6g}, so the buffer grows without bound. "
            f"Use a service rate above {self.least_rate:.6g}{per}{fewer}."
        )


@dataclass(frozen=True)
class Link:
    """`count` copies of a source in its narrowest class, served at a rate above their mean."""

    source: MAP
    count: int
    service_rate: float

    @property
    def load(self) -> float:
        return self.count * self.source.mean_rate / self.service_rate


def checked_link(source: MAP, count: int, service_rate: float) -> Link:
    """Refuse bad arguments, and a load of 1 or more."""
    source = narrowest(source)
    require_arrivals(source)
    count = whole_number(count, "count")
    if count > _MAX_COUNT:
        raise InputError(
            f"count is {quoted(count)}, and the limit is {_MAX_COUNT:.0e}. Use fewer sources."
        )
    link = Link(source, count, positive_number(service_rate, "service_rate"))
    if link.load >= FULL_LOAD:
        fitting = math.ceil(FULL_LOAD * link.service_rate / source.mean_rate) - 1
        largest = max(min(fitting, count - 1), 0)
        raise LinkOverloadError(link.load, count * source.mean_rate, largest, source.unit)
    if link.load < _LEAST_LOAD:
        raise InputError(
            f"The load is {link.load:.3g}, but it must be at least {_LEAST_LOAD:g}. "
            "Give service_rate in the source's time unit."
        )
    return link
