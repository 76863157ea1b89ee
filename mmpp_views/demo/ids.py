"""Ids of the dialog that makes a live demo."""

from mmpp_views.components.ids import Ids


class Demo(Ids, prefix="demo"):
    dialog: str
    heading: str
    title: str
    caption: str
    request: str
    edges: str
    about: str
    make: str
    outcome: str
