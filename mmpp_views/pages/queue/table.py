"""The Queue page's figures as a table, and what the simulation says of them."""

from typing import Any

from dash import html

from mmpp_core.formats import duration, number
from mmpp_views.components.tables import headings, notes, number_table
from mmpp_views.components.widgets import aria, role_name
from mmpp_views.figures.theme import Role
from mmpp_views.pages.queue import summary
from mmpp_views.pages.queue.check import CHECK
from mmpp_views.pages.queue.plots import by_role, figures
from mmpp_views.workspace.scene import Scene
from mmpp_views.workspace.state import Json

_SIMULATED = (
    "These figures and the curves below are simulated: several servers are exact only with "
    f"exponential service. {summary.NOISE_NOTE}"
)
_MARKERS = {Role.ORIGINAL: "●", Role.AGGREGATED: "◇"}


def figures_table(scene: Scene) -> list[Any]:
    rows = by_role(figures(scene))
    columns = summary.headings(scene.original.unit, loss=bool(scene.queue.capacity))
    original = rows.get(Role.ORIGINAL)

    def cell(row: Json, name: str) -> Any:
        text, error, style = summary.cell_texts(row, original, name)
        parts: list[Any] = [text, html.Small(error, className=style)]
        return html.Td(parts, title=summary.interval_text(row, name))

    body = [
        [
            html.Th(role_name(role, scene.look), scope="row"),
            html.Td(f"{row['states']:,}"),
            *(cell(row, name) for name in columns),
        ]
        for role, row in rows.items()
    ]
    head = headings("Model", "States") + headings(*columns.values(), compared=True)
    simulated = any(row["simulated"] for row in rows.values())
    return [number_table(head, body), *notes(_SIMULATED * simulated, warning=True)]


def simulation_notes(scene: Scene) -> list[Any]:
    """The key to the simulated points, and what the original's run found."""
    result = CHECK.result(scene) or {}
    keys = [_key(role, scene) for role in _MARKERS if role.name in result]
    found = result.get(Role.ORIGINAL.name, {})
    means = (
        f"The original's simulated mean wait is {duration(value, scene.original.unit)}, "
        f"from {number(low)} to {number(high)} with 95% confidence."
        for _, value, low, high in found.get("mean", ())
    )
    return keys + notes(*means) + notes(*found.get("warnings", ()), warning=True)


def _key(role: Role, scene: Scene) -> Any:
    style = {"color": scene.look.colour(role)}
    marker = html.Span(_MARKERS[role], style=style, **aria(hidden="true"))
    return html.Div([marker, f" {role.label}, simulated"])
