"""The Multiplexer page: how many sources fit on a link, and the studies behind the methods."""

from collections.abc import Mapping
from typing import Any, cast

import dash_mantine_components as dmc
from dash import html
from dash.development.base_component import Component

from mmpp_views.components.widgets import card, choice, job_bar, job_button, plot_card
from mmpp_views.figures.words import WAIT_TAIL_TITLE
from mmpp_views.pages.multiplexer import studies
from mmpp_views.pages.multiplexer.adoption import ADOPT
from mmpp_views.pages.multiplexer.answer import ANSWER
from mmpp_views.pages.multiplexer.case import CHOICES
from mmpp_views.pages.multiplexer.check import CHECK
from mmpp_views.pages.multiplexer.classes import jobs
from mmpp_views.pages.multiplexer.classes.form import NEW
from mmpp_views.pages.multiplexer.classes.mix import KINDS, SIZES
from mmpp_views.pages.multiplexer.curves import DELAYS, HERE
from mmpp_views.pages.multiplexer.ids import Classes, Mux, length_id, notes_id, study_id
from mmpp_views.pages.multiplexer.presets import OWN, STARTS
from mmpp_views.workspace.state import CUSTOMERS

from .parts import ERROR_FIRST, HIDDEN, field, run_length, select, stores, study, tabs


def layout() -> Component:
    panels = {
        "link": ("Size a link", _link()),
        "classes": ("Several classes", _classes()),
        "models": ("Compare voice models", _models()),
        "voice": ("Packet voice figures", _voice()),
        "sources": ("Cycles and bursts", _sources()),
    }
    asking = (
        *(Mux.shown, Mux.answer, Mux.used, Mux.simulation, Mux.comparison, Mux.figure_notes),
        *(Classes.shown, Classes.answer, Classes.used, Classes.region_notes),
        *map(notes_id, ("delays", "tails", "overflow")),
    )
    hint: list[Any] = [
        html.B("Describe your sources and a target"),
        ", and see how many fit on a link.",
        " The header's model is under “Start from” and “Add a class”.",
    ]
    body = [
        html.P(hint, className="hint"),
        tabs(Mux.tabs, panels),
        *stores(Mux.shown, Classes.shown, asking=asking),
    ]
    return html.Div(body, className="multiplexer")


def _link() -> Component:
    tools = [
        job_bar(ANSWER),
        job_bar(CHECK),
        job_bar(ADOPT),
        _length("link"),
        job_button(CHECK, "Check by simulation"),
        job_button(ADOPT, "Use this model", id=Mux.use, variant="light"),
    ]
    words = [
        html.Div(id=Mux.answer, className="answer fades", role="status"),
        html.Div(id=Mux.simulation),
        html.Div(id=Mux.used),
    ]
    results = [
        card("The answer", words, tools=tools, class_name="wide"),
        _noted_plot("Wait against sources", "delays", job_bar(DELAYS)),
        _noted_plot(WAIT_TAIL_TITLE, "tails", job_bar(HERE)),
        _noted_plot("Overflow against buffer", "overflow"),
        plot_card("Eigenvalues", Mux.eigenvalues),
    ]
    return study(_forms(), results)


def _length(tab: str) -> Component:
    return run_length(length_id(tab), {name: name for name in CUSTOMERS})


def _noted_plot(title: str, part: str, *tools: Any) -> Component:
    """A plot with room under it for the warnings on its figures."""
    plot: Any = plot_card(title, getattr(Mux, part), *tools)
    plot.children.append(html.Div(id=notes_id(part), className="fades"))
    return cast(Component, plot)


def _list(control_id: str, label: str, labels: Mapping[str, str], **props: Any) -> Any:
    data: Any = [
        {"value": value, "label": text, "disabled": value == OWN} for value, text in labels.items()
    ]
    return select(control_id, labels, label=label, data=data, maxDropdownHeight=340, **props)


def _matrices(field_id: str, more: str = "") -> Any:
    return dmc.Textarea(
        id=field_id,
        label="Generator and rates of one",
        description="As MATLAB, NumPy or R writes them: per ms, unless you add unit = 's'." + more,
        value="",
        size="xs",
        debounce=True,
        autosize=True,
        minRows=3,
        maxRows=8,
        spellCheck=False,
        inputWrapperOrder=ERROR_FIRST,
        className="wide",
        **HIDDEN,
    )


def _forms() -> list[Component]:
    source = [
        _list(Mux.preset, "Start from", STARTS, className="wide"),
        choice(Mux.source, "Kind of source", CHOICES["source"], className="wide"),
        _matrices(Mux.matrices, " Packet sizes are exponential."),
        field(Mux.count, "How many"),
        field(Mux.size, "Packet (bytes)"),
        field(Mux.talk, "Talk spurt (ms)"),
        field(Mux.silence, "Silence (ms)"),
        field(Mux.interval, "Packet gap (ms)"),
        _list(Mux.model, "Modelled as", CHOICES["model"]),
    ]
    link = [
        field(Mux.link, "Link rate (Mb/s)", className="wide"),
        field(Mux.data, "Other data (kb/s)"),
        field(Mux.data_size, "Its packet (bytes)"),
    ]
    return [_form("The sources", source), _form("The link", link), _target(Mux)]


def _form(title: str, controls: list[Any], *tools: Any) -> Component:
    return card(title, [html.Div(controls, className="fields")], tools=tools)


def _target(ids: type[Mux | Classes]) -> Component:
    controls = [
        choice(ids.target, "Kind of target", CHOICES["target"], className="wide"),
        field(ids.wait, "A wait over (ms)"),
        field(ids.buffer, "Buffer (packets)", **HIDDEN),
        field(ids.share, "Probability ≤"),
    ]
    return _form("The target", controls)


def _classes() -> Component:
    remove = dmc.Button("Remove this class", id=Classes.remove, size="compact-xs", variant="subtle")
    sources = [
        select(Classes.chosen, {}, label="Class to edit"),
        select(
            Classes.add,
            NEW,
            label="Add a class",
            placeholder="Choose…",
            comboboxProps={"shadow": "md", "width": 190},
        ),
        choice(Classes.kind, "Kind of source in this class", KINDS, className="wide"),
        field(Classes.name, "Name"),
        field(Classes.count, "How many"),
        _matrices(Classes.matrices),
        field(Classes.talk, "Talk spurt (ms)"),
        field(Classes.silence, "Silence (ms)"),
        field(Classes.interval, "Packet gap (ms)"),
        field(Classes.on, "Mean on (ms)", **HIDDEN),
        field(Classes.off, "Mean off (ms)", **HIDDEN),
        field(Classes.peak, "Peak (packets/ms)", **HIDDEN),
    ]
    link = [
        field(Classes.link, "Link rate (Mb/s)"),
        field(Classes.data, "Other data (kb/s)"),
        field(Classes.size, "Packet (bytes)"),
        select(Classes.sizes, SIZES, label="Packet sizes"),
    ]
    use = job_button(jobs.ADOPT, "Use this model", id=Classes.use, variant="light")
    words = [
        html.Div(id=Classes.answer, className="answer fades", role="status"),
        html.Div(id=Classes.used),
    ]
    tools = [job_bar(jobs.ADMIT), job_bar(jobs.ADOPT), use]
    region: Any = plot_card(
        "Admissible region", Classes.region, job_bar(jobs.REGION), class_name="wide region"
    )
    region.children.append(html.Div(id=Classes.region_notes, className="fades"))
    forms = [_form("The classes", sources, remove), _form("The link", link), _target(Classes)]
    return study(forms, [card("Does one more fit?", words, tools=tools, class_name="wide"), region])


def _study(tab: str, heading: str, body: Any, tools: list[Any], class_name: str) -> Component:
    """A wide card above the tab's plots. The tab's own job has the first of its tools."""
    job, titles = studies.TABS[tab]
    head = card(heading, [body], tools=[job_bar(job), *tools], class_name="wide")
    plots = [
        plot_card(title, study_id(tab, k), class_name=class_name) for k, title in enumerate(titles)
    ]
    return html.Div(html.Div([head, *plots], className="results"), className=f"study whole {tab}")


def _models() -> Component:
    body = html.Div(id=Mux.comparison, className="fades")
    title = "Which model stands best for real voice lines?"
    return _study("models", title, body, [_length("models")], "third")


def _voice() -> Component:
    words = (
        "Lines send a 64-byte packet every 16 ms in talk spurts, and share a 1.536 Mb/s link. Two "
        "states, fitted to the counts of packets, follow the mean wait. Poisson falls far short."
    )
    check = job_button(studies.SIMULATED, "Check by simulation")
    tools = [job_bar(studies.SIMULATED), _length("voice"), check]
    title = "Heffes and Lucantoni's figures, recomputed"
    body = html.Div([html.P(words, className="note"), html.Div(id=Mux.figure_notes)])
    return _study("voice", title, body, tools, "third")


def _sources() -> Component:
    words = (
        "Twenty on-off sources load a link to 0.8333, and a packet takes one time unit on average. "
        "A cycle is one on and one off period, and burstiness is the peak rate over the mean: 2.5 "
        "in the first study. Cycles last 400 in the second. The paper prints no source parameters, "
        "so these are our own."
    )
    title = "Elwalid, Mitra and Stern's two studies, repeated"
    return _study("sources", title, html.P(words, className="note"), [], "")
