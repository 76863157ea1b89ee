"""Pinned attempts, scored like the current one and under the queue as it now stands."""

import json
from typing import Any

from dash import dcc, html
from dash_mantine_components import Button

import mmpp_core as mc
from mmpp_core.descriptors import CurveErrors
from mmpp_core.formats import count, percent
from mmpp_views.components.ids import request_id
from mmpp_views.components.widgets import aria, job_bar
from mmpp_views.figures import words
from mmpp_views.figures.grading import grade
from mmpp_views.pages.aggregate import waits as live_waits
from mmpp_views.pages.aggregate.ids import Pins
from mmpp_views.workspace.scene import Scene
from mmpp_views.workspace.state import MOST_PINS, Json

_COLUMNS = {
    "Pinned": "The latest comes first",
    "SQSD": words.SQSD_ERROR,
    "Disp.": words.DISPERSION_ERROR,
    "Wait": "Error in mean wait",
    "99.9th": f"Error in {words.PERCENTILE}",
}


def pin_button() -> Any:
    about = f"Keep this result to compare it with the next. The last {MOST_PINS} are kept."
    props: Json = {"attributes": {"root": {"title": about}}}
    return Button("Pin", id=Pins.button, size="compact-xs", variant="default", **props)


def pins_panel() -> Any:
    stores = [dcc.Store(id=store) for store in (request_id(Pins.table), Pins.pressed)]
    return html.Div([html.Div(id=Pins.table), job_bar(live_waits.PINNED), *stores])


def with_pin(scene: Scene) -> list[Json]:
    """The pins with the current attempt as the latest."""
    if scene.aggregated is scene.original:
        raise mc.InputError("No states are merged, so there is nothing to pin. Make a set first.")
    pin = {"sets": scene.workspace.sets, "order": scene.workspace.order}
    return [*(each for each in scene.workspace.pins if each != pin), pin][-MOST_PINS:]


def pins_table(scene: Scene, waits: list[live_waits.Waits] | None) -> Any:
    """`waits` has one for each pin, once they are known."""
    rows = [
        _row(pin, process, mc.curve_errors(scene.original, process), waits[k] if waits else None)
        for k, (pin, process) in enumerate(zip(scene.workspace.pins, scene.pinned, strict=True))
    ]
    head = [html.Th(name, scope="col", title=meaning) for name, meaning in _COLUMNS.items()]
    parts = [html.Thead(html.Tr([*head, html.Td()])), html.Tbody(rows[::-1])]
    return html.Table(parts, className="pins", **aria(label="Pinned attempts"))


def _row(pin: Json, process: mc.MMPP, errors: CurveErrors, waits: live_waits.Waits | None) -> Any:
    states, sets = count(process.n_states, "state"), pin["sets"][:120]
    if pin["order"] == "ascending":  # In front, since long sets are cut short.
        sets = f"Low rate first: {sets}"

    def button(text: str, action: str) -> Any:
        label = f"{action.capitalize()} the pin of {states}: {sets}"
        data: Json = {"data-pin": action, "data-attempt": json.dumps(pin)}
        return html.Button(text, title=label, **aria(label=label), **data)

    cells = [html.Td(percent(e), className=grade(e)) for e in (errors.sqsd, errors.dispersion)]
    if waits is None:
        cells += [html.Td("–"), html.Td("–")]
    else:
        found = waits.graded("mean"), waits.graded("percentile")
        cells += [html.Td(text, className=style) for text, style in found]
    name = html.Th([button(states, "restore"), html.Div(sets, className="pin-sets")], scope="row")
    return html.Tr([name, *cells, html.Td(button("×", "remove"))])
