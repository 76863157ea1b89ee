"""Cases to start from: the papers', and one of three states."""

from mmpp_views.pages.multiplexer import source_studies as studies
from mmpp_views.workspace.state import Json

OWN = "own"
"""The list's value for a case that is no preset."""
HEADER = "header"
"""Its value for one source that is a copy of the model in the header."""


def _on_off(source: studies.OnOffSource, buffer: int) -> Json:
    """A packet of 125 bytes takes 1 ms at 1 Mb/s, so the study's time unit is the ms."""
    up, down = 1 / source.mean_off, 1 / source.mean_on
    return {
        "source": "states",
        "matrices": f"Q = [{-up:.6g} {up:.6g};\n  {down:.6g} {-down:.6g}];\n"
        f"rates = [0 {source.peak_rate:.7g}]",
        "count": studies.COUNT,
        "size": 125,
        "link": 1,
        "target": "overflow",
        "buffer": buffer,
        "share": 1e-9,
    }


PRESETS: dict[str, tuple[str, Json]] = {
    "voice-120": ("120 voice lines on a T1 link", {}),
    "fit-120": ("120 voice lines, two-state fit", {"model": "two-state"}),
    "fit-125": ("125 voice lines, two-state fit", {"count": 125, "model": "two-state"}),
    "voice-data": (
        "80 lines and data, two-state fit",
        {"count": 80, "data": 480, "model": "two-state"},
    ),
    "voice-134": ("134 voice lines on a T1 link", {"count": 134}),
    "cycle": ("20 on-off sources, short cycles", _on_off(studies.CYCLE_TIMES[1], 200)),
    "bursts": ("20 on-off sources, sharp bursts", _on_off(studies.BURSTINESSES[2], 1000)),
    "three-state": (
        "20 three-state sources",
        {"source": "states", "count": 20, "size": 1500, "link": 45}
        | {"target": "overflow", "buffer": 400, "share": 1e-6},
    ),
}
"""Each one's label, and where it departs from `Case`'s defaults."""
STARTS = (
    {HEADER: "The model in the header"}
    | {name: label for name, (label, _) in PRESETS.items()}
    | {OWN: "Your own case"}
)
