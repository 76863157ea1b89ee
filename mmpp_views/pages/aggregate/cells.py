"""The words of the scorecard that change with the sets, for the page, its frames and a demo."""

from collections.abc import Mapping

from mmpp_core.formats import count, percent
from mmpp_core.queues import QueueSummary
from mmpp_core.reduction import Trial
from mmpp_views.figures.grading import grade
from mmpp_views.figures.theme import Role
from mmpp_views.figures.words import DISPERSION_ERROR, PERCENTILE, SQSD_ERROR
from mmpp_views.pages.queue.summary import error_text
from mmpp_views.workspace.state import Json

WAITS = {"mean": "mean wait", "percentile": PERCENTILE}
LINES = {"sqsd": SQSD_ERROR, "dispersion": DISPERSION_ERROR} | {
    key: f"Error in {name}" for key, name in WAITS.items()
}
_BLANK = "–", ""

Cells = dict[str, tuple[str, str]]
"""The text and the whole class of each element of the scorecard, by its `data-score`."""


def score_cells(n_states: int, trial: Trial, original_waits: Json | None) -> Cells:
    """What the scorecard shows for a trial that did not fail, in a model of `n_states` states."""
    assert trial.process is not None
    assert trial.sqsd_error is not None
    assert trial.dispersion_error is not None
    rows = (original_waits, _row(trial.waits)) if original_waits and trial.waits else None
    sizes = n_states, trial.process.n_states
    return cells_of(sizes, (trial.sqsd_error, trial.dispersion_error), rows)


def cells_of(
    sizes: tuple[int, int], curves: tuple[float, float], rows: tuple[Json, Json] | None
) -> Cells:
    """`rows` are the `wait_summary` of the original and of the aggregated process."""
    cells = {"states": (f"{sizes[0]:,} → {count(sizes[1], 'state')}", "headline")}
    for key, error in zip(("sqsd", "dispersion"), curves, strict=True):
        cells[key] = percent(error), grade(error)
    for key in WAITS:
        cells[key] = error_text(rows[1], rows[0], key) if rows else _BLANK
    doubts = _doubts(dict(zip((Role.ORIGINAL, Role.AGGREGATED), rows or (), strict=False)))
    return cells | {"warnings": (doubts, "note warning" if doubts else "")}


def _row(summary: QueueSummary) -> Json:
    """A trial's waits, in the form of a `wait_summary`."""
    keys = {"wait_mean": "mean", "wait_p999": "percentile"}
    intervals = {keys[name]: [each.low, each.high] for name, each in summary.estimates.items()}
    values = {key: summary.values[name] for name, key in keys.items()}
    return values | {
        "simulated": bool(intervals),
        "trusted": summary.trusted,
        "intervals": intervals,
        "warnings": summary.warnings,
    }


def _doubts(rows: Mapping[Role, Json]) -> str:
    """Each of the rows' warnings once, after the names of the models that it is about."""
    about: dict[str, list[str]] = {}
    for role, row in rows.items():
        for text in row["warnings"]:
            about.setdefault(text, []).append(role.label)
    return " ".join(f"{', '.join(labels)}: {text}" for text, labels in about.items())
