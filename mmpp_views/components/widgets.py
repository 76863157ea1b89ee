"""Small components that the pages share."""

import math
from collections.abc import Mapping, Sequence
from itertools import islice
from typing import Any
from urllib.parse import quote

import dash_mantine_components as dmc
from dash import dcc, html
from dash.development.base_component import Component

from mmpp_core.formats import number
from mmpp_views.components.ids import download_id, job_id, request_id
from mmpp_views.figures.base import line_style
from mmpp_views.figures.plots import Column
from mmpp_views.figures.theme import Look, Role
from mmpp_views.server.jobs import Job

_BLANK = {
    "layout": {
        "xaxis": {"visible": False},
        "yaxis": {"visible": False},
        "paper_bgcolor": "rgba(0,0,0,0)",
        "plot_bgcolor": "rgba(0,0,0,0)",
    }
}


def aria(**attributes: str) -> dict[str, Any]:
    return {f"aria-{name}": value for name, value in attributes.items()}


def icon(name: str) -> Component:
    """One of the icons in `assets/icons.css`."""
    return html.Span(className=f"icon icon-{name}", **aria(hidden="true"))


def icon_button(name: str, label: str, button_id: str, **props: Any) -> Component:
    return html.Button(
        icon(name), id=button_id, className="icon-button", title=label, **aria(label=label), **props
    )


def graph(graph_id: str, *, class_name: str = "") -> Component:
    """A plot that fills its box. Plotly's own toolbar is off: parts of it reach outside."""
    config: Any = {"displayModeBar": False, "showSendToCloud": False, "showTips": False}
    plot = dcc.Graph(id=graph_id, figure=_BLANK, config=config, responsive=True, className="graph")
    return html.Div(plot, className=f"plot {class_name}")


def toggles(group_id: str, labels: Mapping[str, str], *more: Any) -> Component:
    """Chips that are on or off, each by itself."""
    chips = [toggle(label, value=value) for value, label in labels.items()] + list(more)
    return html.Div(dmc.ChipGroup(chips, id=group_id, multiple=True, value=[]), className="row")


def toggle(label: str, **props: Any) -> Any:
    return dmc.Chip(label, size="xs", variant="light", **props)


def choice(control_id: str, name: str, labels: Mapping[str, str], **props: Any) -> Any:
    """Buttons of which one is on."""
    return dmc.SegmentedControl(
        id=control_id,
        data=[{"value": value, "label": label} for value, label in labels.items()],
        value=next(iter(labels)),
        size="xs",
        **aria(label=name),
        **props,
    )


def menu_button(face: Any, **props: Any) -> Any:
    """Opens a `dmc.Menu`. Its wrapper gets the menu's ARIA state, so that is made the button."""
    return dmc.MenuTarget(face, boxWrapperProps={"component": "button", "type": "button", **props})


def download_menu(plot: str, subject: str) -> Any:
    """Offers `plot` in each format that `callbacks.panels.offer_downloads` serves."""
    formats = {"csv": "Numbers as CSV", "svg": "Plot as SVG", "png": "Plot as PNG"}
    face = html.Span(icon("download"), id=download_id(plot, "menu"), className="row")
    button = menu_button(face, className="icon-button", **aria(label=f"Download {subject}"))
    items = [dmc.MenuItem(label, id=download_id(plot, kind)) for kind, label in formats.items()]
    return dmc.Menu([button, dmc.MenuDropdown(items)], position="bottom-end")


def page_link(label: str, path: str) -> Component:
    """Pages are siblings, so the address is relative and holds under any prefix."""
    return dcc.Link(label, href=f"./{path}", className="link")


def job_bar(job: Job) -> Component:
    """The job's progress and its Cancel button, drawn by `assets/jobs.js`. Each job has one."""
    name: dict[str, Any] = {"data-job": job.name}
    return html.Div(id=job_id(job.name), className="job", **name)


def job_button(job: Job, label: str, **props: Any) -> Any:
    """A button that starts the job."""
    return dmc.Button(label, **{"size": "xs", "data-starts": job.name} | props)


def text_field(field_id: str, label: str, **props: Any) -> Any:
    return dmc.TextInput(id=field_id, label=label, autoComplete="off", spellCheck=False, **props)


def card(
    title: str, body: Sequence[Any], *, tools: Sequence[Any] = (), class_name: str = ""
) -> Component:
    head = html.Div([html.H2(title), html.Div(list(tools), className="row")], className="card-head")
    return html.Section([head, *body], className=f"card {class_name}", **aria(label=title))


def tab_head(*parts: Any) -> Component:
    return html.Div(list(parts), className="tab-head")


def plot_card(title: str, graph_id: str, *tools: Any, class_name: str = "") -> Component:
    """A card for `callbacks.panels.show_plot`."""
    return card(
        title,
        [graph(graph_id), dcc.Store(id=request_id(graph_id))],
        tools=[*tools, download_menu(graph_id, title.lower())],
        class_name=f"plot-card {class_name}",
    )


def role_name(role: Role, look: Look, name: str = "") -> list[Any]:
    """A role's name after a sample of its line, so that a table can be the key to the plots."""
    line = line_style(look, role)
    dashes = "none" if role.dash == "solid" else role.dash
    svg = (
        '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 30 10"><path d="M0 5h30" '
        f'stroke="{line["color"]}" stroke-width="{role.width}" stroke-dasharray="{dashes}"/></svg>'
    )
    sample = html.Img(src=f"data:image/svg+xml,{quote(svg)}", alt="", className="swatch")
    return [sample, name or role.label]


def table(columns: Sequence[Column], *, most_rows: int | None = None) -> Any:
    rows = islice(zip(*(values for _, values in columns), strict=True), most_rows)
    body = [[_cell(value) for value in row] for row in rows]
    return dmc.Table(
        data={"head": [heading for heading, _ in columns], "body": body},
        tabularNums=True,
        stickyHeader=True,
        verticalSpacing=4,
    )


def _cell(value: object) -> str:
    if isinstance(value, float):
        return "–" if math.isnan(value) else number(value)
    return str(value)
