"""The Multiplexer page's words: the answer, what the simulation says, and the table of models."""

import math
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from dash import html

from mmpp_core import InputError, TooManyStatesError
from mmpp_core.formats import count, duration, link_rate, number, percent, rounded_up
from mmpp_views.components.tables import compared_cell, headings, notes, number_table
from mmpp_views.components.widgets import role_name
from mmpp_views.figures import words
from mmpp_views.figures.grading import WITHIN_NOISE, grade
from mmpp_views.figures.theme import Role
from mmpp_views.pages.multiplexer.case import Case, case_of
from mmpp_views.pages.multiplexer.check import CHECK
from mmpp_views.pages.multiplexer.curves import HERE, one_in
from mmpp_views.pages.multiplexer.runs import lengthening
from mmpp_views.pages.multiplexer.studies import COMPARISON, SIMULATED, compared_case
from mmpp_views.pages.multiplexer.voice_studies import MODEL_ROLES
from mmpp_views.server.jobs import PendingError
from mmpp_views.workspace.scene import Scene
from mmpp_views.workspace.state import Json

_TWO_STATES = "Two states understate long waits. Compare with the on-off model, or simulate."
_MISLEADING = (
    "Poisson only seems best on the curves: the SQSD hardly sees slow bursts, and a dispersion "
    "that falls short is never 100% off. The MMPPs' worst is in windows of about one packet gap, "
    "where real lines are more regular than any MMPP. Judge by the waits."
)


def _rate(megabits: float) -> str:
    return link_rate(1000 * megabits)


def _event(case: Case, share: float) -> str:
    """What the target bounds, happening with this probability."""
    event = (
        f"a packet waits over {duration(case.wait, 'ms')}"
        if case.goal.wait
        else f"a buffer of {count(case.buffer, 'packet')} overflows"
    )
    least = 1e-15 if case.goal.wait else 1e-30
    return f"{event} with probability {number(share) if share > least else 'next to 0'}"


def _headline(case: Case, plan: Json) -> list[Any]:
    if "refused" in plan:
        return [plan["refused"]]
    most, target = plan["value"], f"{_event(case, case.share)} at most"
    if case.goal.wait:
        share = one_in(case.share).replace(" in", " packet in")
        target = f"at most {share} waits over {duration(case.wait, 'ms')}"
    if not most:
        return [html.B(f"No {case.noun} fits"), f" on this link, if {target}."]
    fit = f"{count(most, case.noun)} {'fits' if most == 1 else 'fit'}"
    bound = "An estimated" if plan["estimate"] else "Up to"
    naive = f"If Poisson, {plan['poisson']:,} would."
    return [html.B(f"{bound} {fit}"), f" on this link, if {target}. {naive}"]


def _verdict(case: Case, chance: Json, *, told: bool) -> Any:
    """The headline has `told` it if the case is one source, and none fits."""
    yours, load = f"your {count(case.count, case.noun)}", number(case.load)
    if not case.stable:
        why = f" with {yours}: the load is {load}, so no buffer is enough."
        return html.P([html.B("The link is overloaded", className="bad"), why])
    if "value" not in chance:
        return html.P(chance.get("refused"), className="note")
    how = f"{yours}, at load {load}: {_event(case, chance['value'])}."
    if told:
        return html.P(f"With {how}")
    met = chance["value"] <= case.share
    verdict = (
        f"The target is {'met' if met else 'missed'}" + ", by the estimate," * chance["estimate"]
    )
    return html.P([html.B(verdict, className="good" if met else "bad"), f" with {how}"])


def _answer_cell(label: str, plan: Json | None, written: Any, *, instead: str = "") -> Any:
    """One answer, over Poisson's."""
    if plan is None:
        value, aside = "…", words.WORKING
    elif "refused" in plan:
        value, aside = "–", instead or plan["refused"]
    else:
        value, aside = written(plan["value"]), "Even one misses the target"
        if "poisson" in plan:
            aside = f"If Poisson: {written(plan['poisson'])}"
        label += " (estimate)" * plan["estimate"]
    return html.Div([html.Dt(label), html.Dd(value), html.Dd(aside, className="note")])


def too_many(case: Case) -> str:
    """Says so if the case has more lumped states than can be solved for."""
    try:
        case.traffic.require_few_states(case.count, case.goal)
    except TooManyStatesError as error:
        return error.reason
    return ""


def answer(scene: Scene, found: Json) -> list[Any]:
    """`found` is the result of `ANSWER` so far."""
    case = case_of(scene)
    these = count(case.count, case.noun)
    cells = [
        _answer_cell(
            f"Most {case.noun}s on {_rate(case.link)}",
            found.get("sources"),
            "{:,}".format,
            instead="Not worked out",
        ),
        _answer_cell(
            f"Least link rate for {these}", found.get("rate"), lambda x: _rate(rounded_up(x))
        ),
        _answer_cell(
            f"Least buffer for {these}, at overflow {number(case.share)}",
            found.get("buffer"),
            lambda n: count(n, "packet"),
            instead="" if case.stable else "The link is overloaded",
        ),
    ]
    reasons = [too_many(case), *(part.get("why", "") for part in found.values())]
    why = next(filter(None, reasons), "")
    warnings = dict.fromkeys(each for part in found.values() for each in part.get("warnings", ()))
    headline = _headline(case, found["sources"]) if "sources" in found else words.WORKING
    told = case.count == 1 and found.get("sources", {}).get("value") == 0
    return [
        html.P(headline, className="sentence"),
        _verdict(case, found.get("chance", {}), told=told),
        html.Dl(cells, className="answers"),
        *notes(" ".join(filter(None, [why, *warnings])), warning=True),
        *notes(case.two_state and _TWO_STATES),
    ]


def simulation_notes(scene: Scene) -> list[Any]:
    found, case, said = CHECK.result(scene) or {}, case_of(scene), ""
    if "chance" in found:
        value, low, high = found["chance"]
        subject = "real lines" if case.voice else "sources"
        interval = "" if low is None else f", or {number(low)}–{number(high)} with 95% confidence"
        said = (
            f"With the simulated {subject}, {_event(case, value)}{interval}."
            if value
            else "The run never passed the target's bound, so it cannot say how rare that is."
        )
    return [*notes(said), *_run_notes(scene, found.get("warnings", ()))]


def _run_notes(scene: Scene, warnings: Sequence[str]) -> list[Any]:
    """The library's warnings on simulated figures, and what the page does about them."""
    return notes(" ".join([*warnings, lengthening(scene)]), warning=True) if warnings else []


def plot_notes(part: str, scene: Scene) -> list[Any]:
    """The warnings under a plot: its curves', and those of the runs that are laid over it."""
    checked = CHECK.result(scene) or {}
    if part == "delays":
        return _run_notes(scene, checked.get("swept_warnings", ()))
    own = []
    if part == "overflow" and case_of(scene).stable:
        with suppress(PendingError, InputError):  # The plot itself says so.
            own = notes(*HERE.result(scene).get(part, {}).get("warnings", ()), warning=True)
    return [*own, *_run_notes(scene, checked.get("warnings", ()) if part in checked else ())]


def figure_notes(scene: Scene) -> list[Any]:
    """The warnings of the runs behind the packet voice figures."""
    return _run_notes(scene, (SIMULATED.result(scene) or {}).get("warnings", ()))


def comparison_table(scene: Scene) -> list[Any]:
    case, found = compared_case(scene), COMPARISON.result(scene)
    rows = {Role.REAL: found["real"]} | {MODEL_ROLES[row["name"]]: row for row in found["rows"]}
    intervals = {
        key: (low or 0.0, math.inf if high is None else high)
        for key, (low, high) in found["intervals"].items()
    }

    def in_noise(key: str, value: float) -> bool:
        return key in intervals and intervals[key][0] <= value <= intervals[key][1]

    def line(role: Role) -> list[Any]:
        row, real = rows[role], {} if role is Role.REAL else found["real"]
        errors = (
            html.Td(percent(row[key]), className=grade(row[key])) if real else html.Td("–")
            for key in ("sqsd", "dispersion")
        )
        return [
            html.Th(role_name(role, scene.look), scope="row"),
            html.Td(f"{row['states']:,}" if real else "–"),
            *errors,
            *(
                compared_cell(row[key], real.get(key), in_noise=in_noise(key, row[key]))
                for key in ("mean", "percentile")
            ),
        ]

    head = headings("Model", "States", words.SQSD_ERROR, words.DISPERSION_ERROR)
    head += headings(f"{words.MEAN_WAIT} (ms)", f"{words.PERCENTILE} (ms)", compared=True)
    noise = "."
    if intervals:
        low, high = (number(each) for each in intervals["mean"])
        noise = (
            f": their mean is {low}–{high} ms with 95% confidence. “{WITHIN_NOISE}” marks a "
            "difference within that noise."
        )
    setting = (
        f"For {count(case.count, 'line')} on {_rate(case.link)}, without data. The real lines' "
        f"waits are simulated{noise} “Aggregated” and “Tuned model” reduce the on-off model."
    )
    misleads = min(found["rows"], key=lambda row: row["dispersion"])["name"] == "poisson"
    return [
        number_table(head, (line(role) for role in Role if role in rows)),
        *notes(f"{setting} {_MISLEADING}" if misleads else setting),
        *_run_notes(scene, found.get("warnings", ())),
        *notes(*found["notes"], warning=True),
    ]
