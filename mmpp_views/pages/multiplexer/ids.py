"""Ids of the Multiplexer page."""

from mmpp_views.components.ids import Ids

SIMULATING = ("link", "models", "voice")
"""The tabs that simulate."""


class Mux(Ids, prefix="multiplexer"):
    tabs: str
    shown: str
    preset: str
    source: str
    model: str
    interval: str
    talk: str
    silence: str
    matrices: str
    count: str
    size: str
    link: str
    data: str
    data_size: str
    target: str
    wait: str
    buffer: str
    share: str

    answer: str
    use: str
    used: str
    simulation: str
    delays: str
    tails: str
    overflow: str
    eigenvalues: str
    comparison: str
    figure_notes: str


class Classes(Ids, prefix="classes"):
    """The tab for several classes."""

    shown: str
    chosen: str
    add: str
    remove: str
    name: str
    kind: str
    count: str
    interval: str
    talk: str
    silence: str
    on: str
    off: str
    peak: str
    matrices: str
    size: str
    sizes: str
    link: str
    data: str
    target: str
    wait: str
    buffer: str
    share: str

    answer: str
    use: str
    used: str
    region: str
    region_notes: str


def notes_id(part: str) -> str:
    """The id of the warnings under the plot "delays", "tails" or "overflow"."""
    return f"{getattr(Mux, part)}-notes"


def length_id(tab: str) -> str:
    """The id of the choice of a run's length, in one of `SIMULATING`."""
    return f"multiplexer-{tab}-length"


def study_id(tab: str, index: int) -> str:
    """The id of a plot in one of the tabs of studies."""
    return f"multiplexer-{tab}-{index}"
