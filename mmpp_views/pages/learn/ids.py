"""Ids of the Learn page."""

from mmpp_views.components.ids import Ids


class Learn(Ids, prefix="learn"):
    page: str
    lessons: str
    steps: str
    progress: str
    step_request: str
    text: str
    go: str
    back: str
    next: str

    slider: str
    slider_box: str
    slider_label: str
    slider_value: str
    readings: str

    answer: str
    answer_box: str
    check: str
    submitted: str
    feedback: str
    passed: str
    hand_in: str
    name: str

    stages: str
    plots_request: str
    plots_reply: str
    upper: str
    upper_title: str
    lower: str
    lower_title: str
    cut_request: str
    cut_reply: str
    cut: str
    target: str
    target_request: str
    target_reply: str
