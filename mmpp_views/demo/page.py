"""A demo's HTML: the dashboard's own drawing code and styles, and the results that they draw.

`demo.js` reads two gzipped blocks. One is JSON, with the figures for each look and the spots. The
other has the frames' ratios, in the order of the spots: see `_ratio_codes`.
"""

import base64
import gzip
from collections.abc import Sequence
from html import escape
from pathlib import Path

import numpy as np
from plotly.offline import get_plotlyjs

from mmpp_core.formats import rate
from mmpp_views.demo.positions import Grid, Subject
from mmpp_views.demo.results import Results, Spot
from mmpp_views.figures.comparison import comparison_figure
from mmpp_views.figures.fractions import fractions_figure
from mmpp_views.figures.theme import FONT, Look, css_variables
from mmpp_views.pages.aggregate.cells import LINES
from mmpp_views.pages.aggregate.frames import as_json, backdrop, shared_parts
from mmpp_views.report.page import POLICY, paragraph
from mmpp_views.workspace.state import Json

_HERE = Path(__file__).parent
_STYLES = "shell.css", "sets.css", "landscape.css"
_SCRIPTS = "sets.js", "set-overlay.js", "frame-painter.js", "landscape.js"
_SIZES = {"wide": {}, "snug": {"snug": True}, "narrow": {"narrow": True}, "large": {"large": True}}
_FINEST, _STEPS = 1e-5, 1000
_FAR = 800
"""The exponential of this is infinite, and that of its negative 0."""


def document(
    subject: Subject, grid: Grid, found: Results, held: Sequence[Spot], title: str, caption: str
) -> str:
    frames = [spot.frame for spot in held if spot.frame]
    parts, numbers = shared_parts(frames)
    drawn = (
        {"sets": frame["sets"], "scores": frame["scores"], "parts": own}
        for frame, own in zip(frames, numbers, strict=True)
    )
    data = {
        "start": grid.start,
        "spots": [
            {"place": spot.place, **spot.landmark, "frame": spot.frame and next(drawn)}
            for spot in held
        ],
        "parts": parts,
        "code": {"finest": _FINEST, "steps": _STEPS, "length": len(frames[0]["ratios"])},
        "figures": {
            f"{scheme} {size}": _figures(subject, found, Look(dark=scheme == "dark", **traits))
            for scheme in ("light", "dark")
            for size, traits in _SIZES.items()
        },
    }
    process = subject.process
    lines = [f"<dt>Mean rate</dt><dd>{escape(rate(process.mean_rate, process.unit))}</dd>"]
    lines += [f'<dt>{name}</dt><dd data-score="{key}"></dd>' for key, name in LINES.items()]
    cautions = [paragraph(text, style="note warning") for text in found.cautions]
    edges = "the edge" if len(grid.start) == 1 else "an edge"
    steps = f" It moves {grid.step:,} states at a time." if grid.step > 1 else ""
    return f"""<!DOCTYPE html>
<html lang="en" data-mantine-color-scheme="light"><head><meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="{POLICY}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{escape(title)} · MMPP Explorer</title><link rel="icon" href="data:,">
<style>{css_variables()}body{{font-family:{FONT}}}
{_joined(_STYLES, "demo.css")}</style></head>
<body><main class="demo">
<header><div class="words" tabindex="0"><h1>{escape(title)}</h1>
<p class="caption">{escape(caption)}</p></div>
<div class="row tools"><button type="button" id="reset">Start again</button>
<button type="button" id="large" aria-pressed="false">Large type</button>
<button type="button" id="dark" aria-pressed="false">Dark</button></div></header>
<p id="waiting" class="note warning">The demo is opening. If it does not, its scripts are blocked
here: download the file, and open it in an up-to-date browser.</p>
<section class="card fractions" aria-label="Arrival fractions">
<div class="card-head"><h2>Arrival fractions</h2>
<p class="note">Drag {edges}, or use the arrow keys on it.{steps}</p></div>
<div class="stage"><div class="plot"><div id="fractions" class="graph"></div></div>
<div id="sets"></div></div>
<div class="landscape"><div id="landscape"></div></div></section>
<section class="card scorecard" id="scorecard" tabindex="0" aria-label="Scorecard">
<p data-score="states"></p>
<dl class="scores">{"".join(f"<div>{line}</div>" for line in lines)}</dl>
<p data-score="warnings"></p>{"".join(cautions)}
<p class="note">{escape(subject.queue.in_words(process))}</p>
<p class="note sets">Sets: <span id="partition"></span></p></section>
<section class="card curves" aria-label="Original and aggregated">
<div class="plot"><div id="curves" class="graph"></div></div></section>
</main>
<script type="application/gzip" id="results">{_block(as_json(data))}</script>
<script type="application/gzip" id="ratios">{_block(_ratio_codes(frames))}</script>
<script>{get_plotlyjs()}</script>
<script>const mmpp = {{}};
{_joined(_SCRIPTS, "demo.js")}</script></body></html>
"""


def _figures(subject: Subject, found: Results, look: Look) -> Json:
    view, queue = subject.view, subject.queue
    fractions = fractions_figure(
        subject.process,
        look,
        by=view.state_order,
        log_scale=view.log_scale,
        extras=view.extras,
        zoom=view.zoom,
        server_rate=queue.servers / queue.service.mean,
    )
    curves = backdrop(comparison_figure(found.panels, look), "", {}, "")
    return {"fractions": fractions, "curves": curves}


def _ratio_codes(frames: Sequence[Json]) -> bytes:
    """Each ratio's logarithm, to 1 part in 2,000 or to 5e-9, as a code of 16 bits.

    Codes change slowly along a curve, so their second differences pack to a few bits each. A ratio
    that is not a number becomes infinite, which the painter also leaves out.
    """
    with np.errstate(divide="ignore", invalid="ignore"):
        logs = np.log([frame["ratios"] for frame in frames])
    logs = np.nan_to_num(logs, copy=False, nan=_FAR, posinf=_FAR, neginf=-_FAR)
    codes = np.rint(_STEPS * np.arcsinh(logs / _FINEST)).astype("<i2")
    return bytes(np.diff(codes, n=2, prepend=np.zeros((len(codes), 2), "<i2")).data)


def _block(data: bytes) -> str:
    return base64.b64encode(gzip.compress(data, 4, mtime=0)).decode()


def _joined(shared: Sequence[str], own: str) -> str:
    """Installed, the dashboard's `assets` are inside `mmpp_explorer`."""
    root = _HERE.parents[1]
    assets = next(filter(Path.is_dir, [root / "mmpp_explorer" / "assets", root / "assets"]))
    files = [*(assets / name for name in shared), _HERE / own]
    return "\n".join(file.read_text(encoding="utf-8") for file in files)
