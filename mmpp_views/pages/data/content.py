"""The Data page's words and tables. A user's text is only ever a child, which stays text."""

import json
from typing import Any

from dash import html

import mmpp_core as mc
from mmpp_core.fitting import TRUSTED_ERROR
from mmpp_core.formats import count, duration, number, percent, rate, with_unit
from mmpp_views.components.tables import compared_cell, headings, notes, number_table
from mmpp_views.components.widgets import role_name
from mmpp_views.figures import words
from mmpp_views.figures.grading import FAIR, grade
from mmpp_views.figures.theme import Role
from mmpp_views.pages.aggregate.scorecard import scores
from mmpp_views.pages.data.fit import Fitted, fitted, shown_rates
from mmpp_views.pages.data.form import unused_services
from mmpp_views.pages.data.recipe import COLUMNS, LABELS, reworded, shown
from mmpp_views.pages.data.source import trace_name
from mmpp_views.pages.data.survey import SURVEY, surveyed
from mmpp_views.pages.data.waits import FROM_FILE, SERVICES
from mmpp_views.workspace.scene import Scene
from mmpp_views.workspace.state import Json

_IN_RECIPE = (
    "Read as ",
    "Read the ",
    "A request is timed ",
    "Service times are ",
    "Used ",
    "Kept ",
)
"""How the notes begin that the recipe says too."""
_PARTS = {"Format": LABELS["tool"], "Kind": LABELS["kind"], "Unit": LABELS["unit"]}
"""A part of the recipe goes by the name of its control."""


def _facts(found: Json) -> Any:
    facts = {
        "Events": f"{found['events']:,}",
        words.DURATION: duration(found["duration"], found["unit"]),
        "Mean rate": rate(found["mean_rate"], found["unit"]),
    }
    if found["bins"]:
        facts["Bins"] = f"{found['bins']:,}"
    elif found["scv"] is not None:
        facts[words.GAP_SCV] = number(found["scv"])
    pairs = [html.Div([html.Dt(name), html.Dd(value)]) for name, value in facts.items()]
    return html.Dl(pairs, className="facts")


def _preview(found: Json) -> Any:
    used = [found.get("chosen", {}).get(name) for name in COLUMNS]
    marks = ["chosen" * (name in used) for name in found["columns"]]
    head = [
        html.Th(name, scope="col", className=mark)
        for name, mark in zip(found["columns"], marks, strict=True)
    ]
    rows = (
        [html.Td(cell, className=mark) for cell, mark in zip(row, marks, strict=False)]
        for row in found["rows"]
    )
    return number_table(head, rows, "preview") if head else None


def _recipe(found: Json) -> Any:
    parts = dict(found["recipe"])
    parts["Left out"] = reworded(parts.get("Left out", "None")).replace("\n", ", ")
    pairs = ([html.Dt(_PARTS.get(name, name)), html.Dd(text)] for name, text in parts.items())
    return html.Dl([html.Div(pair) for pair in pairs], className="recipe")


def _question(found: Json) -> list[Any]:
    """Each answer is a button, which `assets/data.js` puts into its control."""

    def button(name: str, text: str) -> Any:
        change: dict[str, Any] = {"data-corrects": json.dumps({f"trace.options.{name}": text})}
        return html.Button(f"{LABELS[name]}: {shown(name, text)}", **change)

    answers = [button(name, text) for name, text in found["answers"]]
    return [
        html.P(found["error"], className="note warning", role="alert"),
        html.Div(answers, className="answers"),
    ]


def summary(scene: Scene) -> Any:
    found = SURVEY.result(scene)
    said: list[Any] = [html.H3(trace_name(scene))]
    shows = [_preview(found)]
    if "error" in found:
        said += _question(found)
    else:
        said += [_facts(found), _recipe(found)]
        others = (reworded(note) for note in found["notes"] if not note.startswith(_IN_RECIPE))
        shows += [*notes(" ".join(others)), *notes(*found["warnings"], warning=True)]
    return html.Div(
        [html.Div(part, className="stack") for part in (said, shows)], className="reading"
    )


def _offer(scene: Scene) -> list[Any]:
    """Points to the MAP fit if no MMPP will do."""
    if not (SURVEY.has_result(scene) and SURVEY.result(scene).get("regular")):
        return []
    return notes("This trace is too regular for any MMPP. Press “Fit a MAP”.", warning=True)


def _scores(fit: Fitted, *, warned: bool) -> Any:
    """Unless the fit is `warned` of, a large error may be the trace's noise, and has no colour."""
    process, error = fit.process, fit.dispersion_error
    states = count(process.n_states, "state")
    kind = f"{states}, by {fit.method}" if isinstance(process, mc.MMPP) else f"MAP, {states}"
    rows = [
        ("Fitted", kind, ""),
        ("Mean rate", rate(process.mean_rate, process.unit), ""),
        ("Log-likelihood", f"{fit.log_likelihood:,.2f}", ""),
        ("BIC", f"{fit.bic:,.2f}", ""),
    ]
    if error is not None:
        style = grade(error) if warned or error <= FAIR else ""
        rows.append((words.DISPERSION_ERROR, percent(error), style))
    return scores(rows)


def _states(process: mc.MAP) -> Any:
    stays = [-1 / q if q else float("inf") for q in process.generator.diagonal()]
    columns = zip(shown_rates(process), stays, process.stationary, strict=True)
    rows = (
        [html.Th(str(state), scope="row"), *(html.Td(number(value)) for value in values)]
        for state, values in enumerate(columns)
    )
    stay = with_unit("Stay", process.unit)
    return number_table(headings("State", words.ARRIVAL_RATE, stay, words.PROBABILITY), rows, "fit")


def _verdict(fit: Fitted, sentences: str) -> list[Any]:
    """The verdict, and the waits by load that it rests on."""
    verdict, check = fit.process.verdict, fit.check
    if not (verdict and check):
        return notes("This fit's waits were not checked against the trace's.")
    missed = "bad" if verdict.poor else "fair"

    def line(load: str, replay: str, model: str, error: float | None, span: str) -> list[Any]:
        shown = [] if error is None else [percent(error, signed=True)]
        style = missed if error is None or abs(error) > TRUSTED_ERROR else ""
        return [
            html.Th(load, scope="row"),
            html.Td(replay),
            html.Td([model, html.Small(span)]),
            html.Td(shown, className=style),
        ]

    head = headings("Load", "Trace", "Model", "Error")
    return [
        html.P(sentences, className="fit-verdict" + " poor" * verdict.poor),
        html.H3(check["title"]),
        number_table(head, (line(*row) for row in check["rows"]), "fit by-load"),
        *notes(" ".join(map(str, check["notes"]))),
    ]


def fit_summary(scene: Scene) -> list[Any]:
    fit = fitted(scene)
    if not fit:
        return _offer(scene)
    found = surveyed(scene)
    told = [*found["warnings"], *found["notes"]]
    verdict = fit.process.verdict or ""
    warnings = [text for text in dict.fromkeys([*fit.warnings, fit.caution]) if text not in told]
    # A poor verdict is a warning too, with its remedy.
    lead = [text for text in warnings if verdict and str(text).startswith(verdict)]
    return [
        *_verdict(fit, lead[0] if lead else verdict),
        *(_offer(scene) if isinstance(fit.process, mc.MMPP) else ()),
        _scores(fit, warned=bool(fit.caution or found["regular"])),
        _states(fit.process),
        *notes(*(text for text in fit.notes if text not in told)),
        *notes(*(text for text in warnings if text not in lead), warning=True),
    ]


def waits_table(scene: Scene, found: Json, *, pending: bool = False) -> list[Any]:
    """`found` is from `waits`. A row is kept for the fitted model while that is `pending`."""
    rows, columns = found["rows"], {"mean": words.MEAN_WAIT, "percentile": words.PERCENTILE}

    def line(role: Role) -> list[Any]:
        name = html.Th(role_name(role, scene.look), scope="row")
        if role not in rows:
            return [name, html.Td(words.WORKING, colSpan=len(columns), className="note")]
        true = {} if role is Role.TRACE else rows[Role.TRACE]
        return [name, *(compared_cell(rows[role][k], true.get(k)) for k in columns)]

    labels = (with_unit(text, found["unit"]) for text in columns.values())
    head = headings("Model") + headings(*labels, compared=True)
    body = (line(role) for role in Role if role in rows or (pending and role is Role.FITTED))
    column = unused_services(surveyed(scene))
    return [
        number_table(head, body),
        *notes(" ".join([_setting(found), *_noise(found), *found["notes"]])),
        *notes(
            column and f"This service is assumed. For the file's own, pick “{column}” above.",
            *found["warnings"],
            warning=True,
        ),
    ]


def _noise(found: Json) -> list[str]:
    """Says so if the trace's own uncertainty could explain a model's error."""
    if None in found["interval"]:
        return ["The trace is too short to bound its mean wait, so noise could explain any error."]
    (low, high), models = found["interval"], found["rows"].keys() - {Role.TRACE}
    inside = [r.label for r in Role if r in models and low <= found["rows"][r]["mean"] <= high]
    which = " and ".join(f"“{label}”" for label in inside)
    return [f"So noise could explain the error in the mean wait of {which}."] if inside else []


def _setting(found: Json) -> str:
    kind = "The file's" if found["kind"] in FROM_FILE else SERVICES.get(found["kind"], "A")
    said = (
        f"{kind} service of mean {duration(found['mean'], found['unit'])}, "
        f"{count(found['servers'], 'server')}, load {number(found['load'])}."
    )
    if found.get("shape"):
        said += f" The models take a fit to it with {count(len(found['shape']) - 1, 'phase')}."
    if None in found["interval"]:
        return said
    low, high = found["interval"]
    span = f"{number(low)}–{duration(high, found['unit'])}"
    return f"{said} The trace's mean wait is {span} with 95% confidence."
