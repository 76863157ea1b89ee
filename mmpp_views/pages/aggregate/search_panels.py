"""What the Aggregate page shows of its searches."""

import json
from typing import Any

from dash import html

import mmpp_core as mc
from mmpp_core.formats import count, percent
from mmpp_core.queues import QueueSetup
from mmpp_views.components.tables import headings, notes, number_table
from mmpp_views.components.widgets import aria, role_name, table
from mmpp_views.figures.chain_table import chain_columns
from mmpp_views.figures.frontier import MEASURES, SERIES, frontier_figure
from mmpp_views.figures.grading import FAIR, grade
from mmpp_views.figures.plots import Column, Plot
from mmpp_views.figures.theme import Role
from mmpp_views.pages.aggregate.searches import FRONTIER, TRY_TUNING, judged, judging_service
from mmpp_views.pages.queue.effort import LIVE, effort
from mmpp_views.workspace.scene import Scene
from mmpp_views.workspace.state import Json


def _found(scene: Scene) -> tuple[dict[Role, list[Json]], Json | None, str]:
    """The points by role, the user's own point, and the measure to show."""
    service = judging_service(scene)
    result = FRONTIER.result(scene)
    series = {
        r: list(result["series"][r.name].values()) for r in SERIES if r.name in result["series"]
    }
    measure = scene.view.measure if service and scene.view.measure in MEASURES else "curves"
    if not isinstance(scene.original, mc.MMPP):
        return series, None, measure
    if service and effort(scene.aggregated, QueueSetup(service)) > 10 * LIVE:
        service = None
    own = judged(scene.original, scene.aggregated, service, result["waits"])
    return series, own if measure in own else None, measure


def frontier_plot(scene: Scene) -> Plot:
    series, own, measure = _found(scene)
    rows = [(SERIES[role], point) for role, each in series.items() for point in each]
    rows += [("Your sets", own)] if own else []
    columns: list[Column] = [("Model", [name for name, _ in rows])]
    for key, heading in {"states": "States", **MEASURES}.items():
        columns.append((heading, [point.get(key) for _, point in rows]))
    return Plot(
        "error-against-states",
        frontier_figure(series, own, measure, scene.look),
        columns,
        (720, 480),
    )


def frontier_table(scene: Scene) -> list[Any]:
    """The same points as buttons, for the keyboard, and then the models that are loaded."""
    if not FRONTIER.has_result(scene):
        return []
    series, _, measure = _found(scene)
    result = FRONTIER.result(scene)
    reached = result["reached"]

    def cell(role: Role, states: int) -> Any:
        point = next((each for each in series[role] if each["states"] == states), None)
        if point is None:
            return html.Td(
                "no gain" if states <= reached.get(role.name, 0) else "…", className="note"
            )
        error = percent(point[measure], signed=measure != "curves")
        name = f"Load the {SERIES[role].lower()} of {count(states, 'state')}: {error}"
        props: Json = {"data-loads": json.dumps(point["changes"]), **aria(label=name)}
        return html.Td(html.Button(error, className=f"cell {grade(point[measure])}", **props))

    head = headings("States", *(SERIES[role] for role in series))
    sizes = sorted({point["states"] for each in series.values() for point in each})
    body = [[html.Th(n, scope="row"), *(cell(r, n) for r in series)] for n in sizes]
    parts = [number_table(head, body), *notes(*result["warnings"], warning=True)]
    for role, process in scene.fits.items():
        parts += [html.H3(role_name(role, scene.look)), table(chain_columns(process))]
    return parts


def steps_note(scene: Scene) -> list[Any]:
    """How the last search went, for as long as its sets stand. The latest step comes first."""
    match scene.view.steps:
        case {"sets": scene.workspace.sets, "note": str(note), "rows": [*rows], **rest}:
            if scene.fits:
                note = note.removesuffix(TRY_TUNING)
            steps = [
                html.Li(
                    [f"{label.replace('-', '–')}: ", html.Span(percent(error), className=style)],
                    value=k,
                )
                for k, label, error, passes in reversed(rows)
                for style in ["good" if passes else "fair" if error <= FAIR else "bad"]
            ]
            listed = html.Ol(steps, className="steps", tabIndex=0, **aria(label="Steps"))
            doubts = rest.get("warnings")
            return [
                html.P(note, className="note", role="status") if note else None,
                *notes(*doubts if isinstance(doubts, list) else (), warning=True),
                listed if steps else None,
            ]
    return []
