"""Ids of the dialog that sets an exercise."""

from mmpp_views.components.ids import Ids


class Setter(Ids, prefix="exercise"):
    dialog: str
    heading: str
    draft: str
    preview: str
    answer: str
    result: str
    link: str
    words: str

    title: str
    text: str
    measure: str
    percentile: str
    within: str
    states: str
    from_here: str
