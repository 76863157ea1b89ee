"""Ids of the Queue page."""

from mmpp_views.components.ids import Ids


class Queue(Ids, prefix="queue"):
    kind: str
    shape: str
    mean: str
    load: str
    servers: str
    capacity: str
    overload: str
    shown: str

    customers: str
    arrivals: str
    simulation: str
    sweep_notes: str
    table: str
    loads: str
    tail: str
    lengths: str
    length_choice: str
    losses: str
    caudal: str
