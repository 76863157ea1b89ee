"""Ids of the Burstiness page."""

from mmpp_views.components.ids import Ids


class Burst(Ids, prefix="burst"):
    source: str
    events: str
    seed: str
    about: str
    kind: str
    window: str
    pause: str
    spacing: str
    run: str
    rival_run: str
    rival: str
    life: str
    lifetime: str
    shown: str

    viewer: str
    strip: str
    reply: str
    first: str
    first_title: str
    first_note: str
    second: str
    second_title: str
    second_note: str


def slider_id(name: str) -> str:
    """The id of the slider that sets the same as the field `name`."""
    return f"{getattr(Burst, name)}-slider"
