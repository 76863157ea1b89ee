"""The report's HTML. Every function here takes text, and escapes it, unless it says otherwise."""

import json
from collections.abc import Mapping, Sequence
from html import escape
from importlib.resources import files
from typing import NamedTuple

from plotly.offline import get_plotlyjs

from mmpp_views.figures.base import Figure
from mmpp_views.figures.theme import FONT, css_variables

WIDTH = 700
"""In pixels, on the screen as on A4 or Letter, so that no plot is drawn again for print."""

POLICY = (
    "default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'; img-src data: blob:"
)
"""A page with this policy can make no request."""
_DRAW = """
for (const source of document.querySelectorAll(".plot + script")) {
  const {data, layout} = JSON.parse(source.textContent);
  Plotly.newPlot(source.previousElementSibling, data, layout, {displayModeBar: false});
}"""


class Cell(NamedTuple):
    text: str = ""
    error: str = ""
    grade: str = ""
    interval: str = ""


def document(title: str, lead: str, sections: Mapping[str, Sequence[str]]) -> str:
    """`sections` holds blocks of HTML under their headings. One with none is left out."""
    body = "\n".join(
        f"<section><h2>{escape(heading)}</h2>\n{''.join(blocks)}</section>"
        for heading, blocks in sections.items()
        if blocks
    )
    style = files(__package__).joinpath("report.css").read_text(encoding="utf-8")
    plotly = get_plotlyjs()
    return f"""<!DOCTYPE html>
<html lang="en" data-mantine-color-scheme="light"><head><meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="{POLICY}">
<meta name="viewport" content="width={WIDTH + 48}">
<title>{escape(title)} · MMPP Explorer</title><link rel="icon" href="data:,">
<style>{css_variables()}body{{font-family:{FONT};width:{WIDTH}px}}
{style}</style></head>
<body><main><header><p class="maker">MMPP Explorer report</p>
<h1>{escape(title)}</h1>{paragraph(lead)}</header>
{body}</main>
<script>{plotly}</script>
<script>{_DRAW}</script></body></html>
"""


def paragraph(text: str, *, style: str = "") -> str:
    return f'<p class="{style}">{escape(text)}</p>\n'


def graded_table(columns: Mapping[str, Sequence[Cell]]) -> str:
    """The first column names the rows."""

    def cell(text: str, error: str, grade: str, interval: str) -> str:
        aside = f'<span class="{grade}">{escape(error)}</span>' if error else ""
        below = f"<small>{escape(interval)}</small>" if interval else ""
        return "\n".join(filter(None, (escape(text), below, aside)))

    head = "".join(f'<th scope="col">{escape(heading)}</th>' for heading in columns)
    rows = (
        f'<tr><th scope="row">{cell(*name)}</th>'
        + "".join(f"<td>{cell(*each)}</td>" for each in cells)
        + "</tr>"
        for name, *cells in zip(*columns.values(), strict=True)
    )
    return f"<table><thead><tr>{head}</tr></thead><tbody>{''.join(rows)}</tbody></table>"


def plot(figure: Figure, caption: str, *, height: int = 340) -> str:
    """A figure that has a size of its own keeps it, and is scaled down to fit."""
    layout = {"width": WIDTH, "height": height} | figure["layout"]
    data = json.dumps(figure | {"layout": layout}, allow_nan=False).replace("<", "\\u003c")
    scale = min(WIDTH / layout["width"], 1)
    return (
        f'<figure><div style="height:{layout["height"] * scale:.0f}px">'
        f'<div class="plot" style="width:{layout["width"]}px;scale:{scale:.3f}"></div>'
        f'<script type="application/json">{data}</script></div>'
        f"<figcaption>{escape(caption)}</figcaption></figure>\n"
    )


def code(text: str, *, folded: str = "") -> str:
    """With `folded`, the code is behind those words until they are clicked."""
    block = f"<pre><code>{escape(text)}\n</code></pre>\n"
    return f"<details><summary>{escape(folded)}</summary>{block}</details>" if folded else block
