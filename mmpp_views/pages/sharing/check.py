"""Checks every part of a workspace that comes from outside, before it takes the place of work."""

import json
from dataclasses import replace

from mmpp_core.errors import ConvergenceError, InputError
from mmpp_views.pages.data.fit import CHOICES, fitted
from mmpp_views.pages.data.source import part
from mmpp_views.pages.multiplexer.case import case_of
from mmpp_views.pages.multiplexer.classes.mix import mix_of
from mmpp_views.pages.size.form import settings_of
from mmpp_views.workspace.items import item_bytes
from mmpp_views.workspace.scene import Scene
from mmpp_views.workspace.state import VERSION, Json, Workspace

MAX_WORKSPACE_CHARACTERS = 2_000_000
"""Without its items. A browser has to store it, and its history."""
_DEEPEST = 12


def checked_workspace(value: object) -> Workspace:
    """Its items must be held. Only `InputError` comes from this."""
    workspace = Workspace.read(value)
    assert isinstance(value, dict)
    if _too_deep(value, _DEEPEST) or len(json.dumps(value)) > MAX_WORKSPACE_CHARACTERS:
        raise InputError(
            f"The work's settings pass the limit of {MAX_WORKSPACE_CHARACTERS:,} characters, or "
            f"of {_DEEPEST} levels. Save it again from the dashboard."
        )
    for name, check in (
        ("model", _check_model),
        ("trace", _check_trace),
        ("multiplexer", case_of),
        ("mix", mix_of),
        ("size", settings_of),
        ("shelf", _check_shelf),
        ("pins", Scene.check),
    ):
        try:
            _require(value.get(name) is None or value[name] == getattr(workspace, name))
            json.dumps(value.get(name), allow_nan=False)
            check(Scene(workspace))
        except InputError:
            raise
        except ConvergenceError as error:
            raise InputError(str(error)) from None
        except (TypeError, ValueError, LookupError, ArithmeticError):
            words = {"model": "model, sets or queue", "shelf": "other models"}.get(name, name)
            raise InputError(f"The work is damaged: its {words} cannot be read.") from None
    return replace(workspace, view=replace(workspace.view, steps=_steps(workspace.view.steps)))


def _require(holds: object) -> None:
    if not holds:
        raise ValueError


def _too_deep(value: object, levels: int) -> bool:
    parts = value.values() if isinstance(value, dict) else value if isinstance(value, list) else ()
    return levels < 0 or any(_too_deep(each, levels - 1) for each in parts)


def _check_model(scene: Scene) -> None:
    json.dumps([scene.workspace.queue, scene.workspace.fits], allow_nan=False)
    scene.check()
    scene.queue.in_words(scene.original)


def _check_shelf(scene: Scene) -> None:
    json.dumps(scene.workspace.shelf, allow_nan=False)
    for work in scene.workspace.shelf:
        _check_model(Scene(Workspace.read(work | {"version": VERSION})))


def _check_trace(scene: Scene) -> None:
    """The file is not read: that takes long, and one that still needs correcting is work too."""
    _require(all(isinstance(each, dict | None) for each in scene.workspace.trace.values()))
    if file := part(scene, "file"):
        _require(isinstance(file["name"], str))
        item_bytes(file["item"])
    for name in ("options", "fit", "queue"):
        _require(all(isinstance(each, str | int | float) for each in part(scene, name).values()))
    chosen = part(scene, "fit")
    _require(all(str(chosen[name]) in CHOICES[name] for name in CHOICES if name in chosen))
    if record := part(scene, "fitted"):
        # A fit to another reading counts again once that reading is back, so it is checked too.
        bare = replace(scene.workspace, trace={"fitted": record | {"of": [None, {}]}})
        fit = fitted(Scene(bare))
        _require(fit and all(isinstance(s, str) for s in (*fit.notes, *fit.warnings, *fit.states)))


def _steps(steps: Json | None) -> Json | None:
    """Like the rest of a view, they fall back to their default."""
    match steps:
        case {"sets": str(sets), "note": str(note), "rows": list(rows)} if all(map(_is_step, rows)):
            return {"sets": sets, "note": note, "rows": rows}
    return None


def _is_step(row: object) -> bool:
    match row:
        case [int(), str(), int() | float() as error, bool()]:
            return abs(error) < 1e300
    return False
