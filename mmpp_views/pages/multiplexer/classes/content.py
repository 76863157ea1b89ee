"""What the tab shows of a mix: whether one more source fits, and the admissible region."""

from contextlib import suppress
from typing import Any

from dash import html

from mmpp_core.errors import InputError
from mmpp_core.formats import count_text, duration, number
from mmpp_core.planning import BoundaryPoint, Outcome
from mmpp_views.components.tables import headings, notes, number_table
from mmpp_views.figures import admission
from mmpp_views.figures.plots import Plot
from mmpp_views.pages.multiplexer.classes.jobs import ADMIT, REGION
from mmpp_views.pages.multiplexer.classes.mix import Mix, mix_of
from mmpp_views.server.jobs import PendingError
from mmpp_views.workspace.scene import Scene


def _grade(outcome: Outcome) -> str:
    return "fair" if not outcome.sure else "good" if outcome.fits else "bad"


def _headline(mix: Mix, now: Outcome, more: list[Outcome]) -> list[Any]:
    if now.load >= 1:
        return [
            html.B("The link is overloaded", className="bad"),
            f": the load is {number(now.load)}.",
        ]
    verdict = "met" if now.fits else "missed"
    lead = f"The target is {verdict}" if now.sure else f"The target is perhaps {verdict}"
    if now.sure and not now.fits:
        return [html.B(lead, className="bad"), " already, so no more sources fit."]
    groups: dict[str, list[str]] = {}
    for each, outcome in zip(mix.classes, more, strict=True):
        words = (
            ("fits" if outcome.fits else "does not fit") if outcome.sure else "may or may not fit"
        )
        groups.setdefault(words, []).append(each.name)
    said = (f" One more of {' or '.join(names)} {words}." for words, names in groups.items())
    return [html.B(f"{lead}.", className=_grade(now)), "".join(said)]


def answer(scene: Scene) -> list[Any]:
    mix, found = mix_of(scene), ADMIT.result(scene)
    now, *more = outcomes = [Outcome(**each) for each in (found["now"], *found["one_more"])]
    names = ["As given", *(f"{c.name}: {c.count:,} → {c.count + 1:,}" for c in mix.classes)]

    def row(name: str, outcome: Outcome) -> list[Any]:
        fits, *others = admission.outcome_cells(outcome)
        mark = html.Td(html.B(fits), className=_grade(outcome))
        return [html.Th(name, scope="row"), mark, *map(html.Td, others)]

    case = mix.case
    event = (
        f"a packet waits over {duration(case.wait, 'ms')}, in the class that fares worst"
        if case.goal.wait
        else f"{case.buffer:,} or more packets are present"
    )
    about = f"The probability is that {event}. The target is {number(case.share)} at most."
    if any(each.basis == "reduction" for each in outcomes):
        states = count_text(mix.link.states(mix.link.counts))
        about += f" A reduction stands for the {states} joint states, and gives a range."
    return [
        html.P(_headline(mix, now, more), className="sentence"),
        number_table(headings("Sources", *admission.HEADINGS), map(row, names, outcomes)),
        *notes(about),
        *notes(*found["warnings"], warning=True),
    ]


def _region(scene: Scene) -> Any:
    """Jobs take turns, so the quicker answer is asked for first."""
    if not REGION.has_result(scene):
        with suppress(InputError):
            ADMIT.result(scene)
    return REGION.result(scene)


def region_plot(scene: Scene) -> Plot:
    pair = mix_of(scene).classes[:2]
    if len(pair) < 2:
        raise InputError("A region needs two classes. Add another under “Add a class”.")
    boundary = [BoundaryPoint(**point) for point in _region(scene)["boundary"]]
    if not boundary:
        raise InputError(admission.NO_REGION)
    return admission.region_plot(
        boundary, [c.name for c in pair], [c.count for c in pair], scene.look
    )


def region_notes(scene: Scene) -> list[Any]:
    others = ", ".join(f"{each.count:,} of {each.name}" for each in mix_of(scene).classes[2:])
    said = notes(others and f"The other classes stay as given: {others}.")
    with suppress(PendingError, InputError):  # The plot itself says so.
        said += notes(*_region(scene)["warnings"], warning=True)
    return said
