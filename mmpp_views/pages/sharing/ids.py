"""Ids of the Share menu."""

from mmpp_views.components.ids import Ids


class Share(Ids, prefix="share"):
    menu: str
    model: str
    back: str
    dialog: str
    title: str
    link: str
    words: str
    toast: str
