"""Ids of the Aggregate page."""

from mmpp_views.components.ids import Ids


class Aggregate(Ids, prefix="aggregate"):
    fractions: str
    fractions_request: str
    editor: str
    editor_shown: str
    tool: str
    state_order: str
    log_scale: str
    extras: str
    zoom_in: str
    zoom_out: str
    zoom_reset: str
    landscape: str
    shares: str
    shares_request: str

    curves: str
    curves_request: str
    curves_reply: str
    overlays: str
    scorecard: str
    advice: str

    sets_field: str
    clear: str
    order: str

    tabs: str
    selection_request: str
    verdict: str
    selection: str
    selection_note: str

    descriptor_request: str
    descriptor_choice: str
    descriptor_note: str
    descriptor: str
    chain_request: str
    chain: str
    chain_frame: str
    chain_note: str
    chain_table: str


class Search(Ids, prefix="search"):
    budget: str
    by_queue: str
    steps: str
    measure: str
    frontier: str
    points: str
    tuned_chip: str
    moments_chip: str


class Pins(Ids, prefix="pins"):
    button: str
    pressed: str
    table: str
