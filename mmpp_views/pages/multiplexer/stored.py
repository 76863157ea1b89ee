"""Panels as JSON, which is how a job hands them to the page."""

import numpy as np

from mmpp_views.figures.base import points
from mmpp_views.figures.panels import Estimates, Panel
from mmpp_views.figures.theme import Role
from mmpp_views.workspace.state import Json

_PLAIN = ("title", "x_label", "y_label", "log_x", "log_y", "floor", "mark", "message")


def to_json(panel: Panel) -> Json:
    return {name: getattr(panel, name) for name in _PLAIN} | {
        "x": points(panel.x),
        "curves": [[role.name, points(curve)] for role, curve in panel.curves.items()],
        "names": {role.name: name for role, name in panel.names.items()},
        "estimates": {
            role.name: [points(part) for part in each] for role, each in panel.estimates.items()
        },
    }


def from_json(value: Json) -> Panel:
    return Panel(
        x=np.array(value["x"], dtype=float),
        curves={Role[name]: np.array(curve, dtype=float) for name, curve in value["curves"]},
        names={Role[role]: name for role, name in value["names"].items()},
        estimates=estimates(value["estimates"]),
        **{name: value[name] for name in _PLAIN},
    )


def estimates(columns: Json) -> dict[Role, Estimates]:
    """From each role's columns of x, value, low and high."""
    return {
        Role[name]: Estimates(*np.array(each, dtype=float))
        for name, each in columns.items()
        if each
    }
