"""Ids of the Size page."""

from mmpp_views.components.ids import Ids


class Size(Ids, prefix="size"):
    source: str
    name: str
    loading: str
    hours: str
    weekdays: str

    quantity: str
    target: str
    rejected: str
    servers: str
    refill: str

    service_card: str
    service: str
    service_column: str
    service_sum: str
    mean: str
    shape: str
    form: str

    answer: str
    curve: str
    over_time: str
    waits: str
    by_hour: str
    factor: str
    growth: str
