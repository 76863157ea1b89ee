"""The Learn page's words and buttons.

Progress maps the name of each step done to the fewest states that did it, or to 0 where states do
not count. `assets/learn.js` keeps it, with the attempts and the best sets, and serves the buttons
that have a `data-go`.
"""

import re
from collections.abc import Mapping
from typing import Any

from dash import dcc, html

from mmpp_core.formats import count
from mmpp_views.components.widgets import aria
from mmpp_views.pages.learn.course import LESSONS, Mark
from mmpp_views.pages.learn.steps import Lesson, Step

Progress = Mapping[str, object]

_TERM = re.compile(
    r"\$\$.*?\$\$|\$.*?\$|`.*?`|\*\*.*?\*\*|(?<![\w-])(Poisson|MMPP|Markov chain|SQSD|dispersion"
    r"|generator|stationary\svector|sample\spath|plateau|swing|load|overload|backlog|voice\slines"
    r"|on-off\slines|excised\sprocess|third\smoment|rate's\scovariance|mean\s(?:rate|wait))(?![\w-])",
    re.DOTALL,
)
"""A term of the glossary that is worth explaining in a sentence, or markup to pass over."""

_COPY: dict[str, Any] = {"data-share": "copyOver"}
_OPEN: dict[str, Any] = {"data-share": "open"}


def go(wish: str) -> dict[str, Any]:
    return {"data-go": wish}


def _stop(label: list[Any], to: str, name: str, *, here: bool, done: bool) -> Any:
    states = aria(label=name + ", done" * done, current="step" if here else "false")
    return html.Button(label, className="stop" + " done" * done, **go(to), **states)


def lesson_buttons(here: Lesson, at: Step, progress: Progress) -> list[Any]:
    """Each opens its lesson's first step that is not done. The open one stays `at` its step."""
    buttons = []
    for k, lesson in enumerate(LESSONS, 1):
        left = [step for step in lesson.steps if step.name not in progress]
        badge = html.Span(("★" if lesson.scored else k) if left else "✓", className="badge")
        label = [badge, html.Span(lesson.label)]
        to = at if lesson is here else (left or lesson.steps)[0]
        buttons.append(_stop(label, to.name, lesson.label, here=lesson is here, done=not left))
    return buttons


def exercise_buttons(titles: Mapping[str, str], at: Step, progress: Progress) -> list[Any]:
    """For the exercises that the student has opened, by step, and one to open another."""
    buttons = []
    for step, title in titles.items():
        badge = html.Span("✓" if step in progress else "✎", className="badge")
        label = [badge, html.Span(title, className="own-title")]
        buttons.append(_stop(label, step, title, here=step == at.name, done=step in progress))
    return [*buttons, html.Button("Open an exercise…", className="aside", **_OPEN)]


def step_buttons(lesson: Lesson, here: Step, progress: Progress, best_sets: Progress) -> list[Any]:
    if lesson.scored:
        best = progress.get(here.name)
        words = f"Your best: {count(best, 'state')}" if isinstance(best, int) else ""
        name = aria(label="Restore your best sets")
        restore = html.Button("Restore", className="aside", **go("best"), **name)
        return [html.Span(words, className="note"), *[restore] * (here.name in best_sets)]
    return [
        _stop(
            [html.Span("✓" if step.name in progress else k, className="badge")],
            step.name,
            f"Step {k}: {step.title}",
            here=step is here,
            done=step.name in progress,
        )
        for k, step in enumerate(lesson.steps, 1)
    ]


def typeset(text: str, class_name: str = "") -> Any:
    """Dash sets a formula apart only if its dollars have lines of their own.

    It also keeps the old formulas when a text changes, so the key has each text mounted afresh.
    """
    markdown = dcc.Markdown(text.replace("$$", "\n$$\n"), mathjax=True)
    return html.Div(markdown, className=class_name, key=text)


def with_terms(text: str) -> str:
    """Emphasises each term's first use, for `assets/terms.js` to explain, as it does bold ones.

    >>> with_terms("The load $x_{load}$ is a load, not the **mean rate**.")
    'The *load* $x_{load}$ is a load, not the **mean rate**.'
    """
    seen = set()

    def marked(match: re.Match[str]) -> str:
        term = " ".join((match[1] or "").split())
        if not term or term in seen:
            return match[0]
        seen.add(term)
        return f"*{term}*"

    return _TERM.sub(marked, text)


def step_text(lesson: Lesson, step: Step) -> list[Any]:
    copy = html.Button("Copy these sets to my own work", className="aside", **_COPY)
    return [
        html.P(lesson.title, className="note"),
        html.H2(step.title),
        typeset(with_terms(step.text)),
        typeset(with_terms(step.task), "task"),
        *[copy] * bool(lesson.example),
    ]


def feedback(mark: Mark) -> Any:
    if mark.right:
        return typeset(f"**Right.** {mark.words}", "mark right")
    return html.P([html.B("Not yet. "), mark.words], className="mark wrong")
