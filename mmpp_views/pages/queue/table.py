"""The Queue page's figures as a table, and every warning that goes with them or with a plot."""

from typing import Any

from dash import html

from mmpp_views.components.tables import headings, notes, number_table
from mmpp_views.components.widgets import aria, role_name
from mmpp_views.figures.theme import Role
from mmpp_views.figures.words import RUN_LENGTH
from mmpp_views.pages.queue import summary
from mmpp_views.pages.queue.check import CHECK, checked
from mmpp_views.pages.queue.classes import class_notes
from mmpp_views.pages.queue.results import LOADS, LOSSES, by_role, table_rows
from mmpp_views.workspace.scene import Scene
from mmpp_views.workspace.state import CUSTOMERS, Json
from mmpp_views.workspace.tuned import tuned_warnings

CHECK_LENGTH = "Arrivals in each run"

_SIMULATED = (
    "These figures and the curves below are simulated: several servers are exact only with "
    "exponential service and few thresholds."
)
_INTERVALS = "Under a simulated figure is its 95% confidence interval."
_MARKERS = {Role.ORIGINAL: "●", Role.AGGREGATED: "◇"}


def figures_table(scene: Scene) -> list[Any]:
    """A row for each model, and under it that of its check by simulation."""
    rows = table_rows(scene)
    runs = {role: found["row"] for role, found in checked(scene).items() if "row" in found}
    columns = summary.headings(scene.original.unit, loss=bool(scene.queue.capacity))
    body, named = [], {}
    for role, row in rows.items():
        names = html.Th(role_name(role, scene.look), scope="row"), html.Td(f"{row['states']:,}")
        body.append([*names, *(_cell(row, rows[Role.ORIGINAL], name, "…") for name in columns)])
        named[role.label] = row
        if run := runs.get(role):
            names = html.Th(_key(role, scene), scope="row", className="run"), html.Td()
            body.append([*names, *(_cell(run, None, name, "") for name in columns)])
            named[f"{role.label}, simulated"] = run
    head = headings("Model", "States") + headings(*columns.values(), compared=True)
    simulated = any(row["simulated"] for row in rows.values())
    said, mixed = class_notes(scene)
    key = [_SIMULATED] * simulated
    key += [_INTERVALS] * any(row["intervals"] for row in named.values())
    key += [summary.NOISE_NOTE] * any(row["intervals"] for row in rows.values())
    return [
        number_table(head, body, "simulated" * simulated),
        *notes(*said, " ".join(key)),
        *notes(
            *mixed, *summary.warnings_of(named), *tuned_warnings(scene, named=True), warning=True
        ),
        *notes(_lengthening(scene, rows, runs)),
    ]


def _cell(row: Json, original: Json | None, name: str, missing: str) -> Any:
    if name not in row:
        return html.Td([missing, html.Small()])
    text, error, style = summary.cell_texts(row, original, name)
    interval = summary.interval_text(row, name)
    below = [html.Div(interval, className="interval")] if interval else []
    return html.Td([text, html.Small(error, className=style), *below])


def _lengthening(scene: Scene, rows: dict[Role, Json], runs: dict[Role, Json]) -> str:
    """How to mend the table's `rows`, and the check's `runs`, that cannot be trusted."""
    controls = (
        (RUN_LENGTH, scene.queue.customers, rows),
        (CHECK_LENGTH, CUSTOMERS[scene.view.customers], runs),
    )
    short = {name: n for name, n, each in controls if not all(r["trusted"] for r in each.values())}
    more = " and ".join(f"“{name}”" for name, n in short.items() if n < max(CUSTOMERS.values()))
    remedy = f"Choose more in {more}. " * bool(more) + (
        "For a run longer than the page's, give --arrivals to the command mmpp-explorer simulate."
    )
    return f"{summary.DOUBT_NOTE} {remedy}" if short else ""


def simulation_notes(scene: Scene) -> list[Any]:
    """The key to the simulated points, the seed, and the warnings of the runs for the sweeps."""
    if not (result := CHECK.result(scene)):
        return []
    keys = [html.Div(_key(role, scene)) for role in checked(scene)]
    said = f"Seed {result['seed']}. The table and the plots show the runs with 95% confidence."
    others = (f"At other loads and capacities: {text}" for text in result["warnings"])
    return keys + notes(said) + notes(*others, warning=True)


def sweep_notes(scene: Scene) -> list[Any]:
    """The warnings of the runs behind the side plots. Those are jobs, so nothing is solved here."""
    said = []
    for title, job in (("Wait against load", LOADS), ("Loss against capacity", LOSSES)):
        if job.has_result(scene):
            rows = {role.label: row for role, row in by_role(job.result(scene)).items()}
            said += [f"{title}, {text}" for text in summary.warnings_of(rows)]
    return notes(*said, warning=True)


def _key(role: Role, scene: Scene) -> list[Any]:
    style = {"color": scene.look.colour(role)}
    marker = html.Span(_MARKERS[role], style=style, className="marker", **aria(hidden="true"))
    return [marker, f" {role.label}, simulated"]
