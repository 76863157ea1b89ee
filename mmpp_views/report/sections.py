"""The report's sections, each as blocks of HTML."""

from dataclasses import replace

import mmpp_core as mc
from mmpp_core.display import facts, table
from mmpp_core.formats import count, duration, number, per, percent, rate
from mmpp_views.figures.chain import chain_figure
from mmpp_views.figures.chain_table import state_columns
from mmpp_views.figures.comparison import comparison_figure
from mmpp_views.figures.grading import grade
from mmpp_views.figures.panels import curve_panels, tail_panel
from mmpp_views.figures.theme import LIGHT, Role
from mmpp_views.figures.words import DISPERSION_ERROR, SQSD_ERROR
from mmpp_views.pages.aggregate.plots import fractions
from mmpp_views.pages.queue import summary
from mmpp_views.pages.queue.classes import class_notes
from mmpp_views.report import script
from mmpp_views.report.findings import Findings
from mmpp_views.report.page import Cell, code, graded_table, paragraph, plot
from mmpp_views.workspace.models import kind_of
from mmpp_views.workspace.scene import Scene
from mmpp_views.workspace.tuned import tuned_warnings

_MOST_ROWS = 30
_MOST_DRAWN = 7
_MOST_LINES = 40


def headline(found: Findings) -> str:
    original = found.processes[Role.ORIGINAL]
    states = count(original.n_states, "state")
    if Role.AGGREGATED in found.processes:
        small = found.processes[Role.AGGREGATED].n_states
        lead = f"{states}, aggregated to {small:,}. The {_verdict(found, Role.AGGREGATED)}"
    else:
        lead = f"{states}, with a mean rate of {rate(original.mean_rate, original.unit)}."
    loaded = (
        f"For the {role.label.lower()}, of {count(found.processes[role].n_states, 'state')}, "
        f"the {_verdict(found, role)}"
        for role in (Role.TUNED, Role.MOMENTS)
        if role in found.processes
    )
    return " ".join([lead, *loaded])


def _verdict(found: Findings, role: Role) -> str:
    curves = f"curves are off by at most {percent(found.errors[role].worst)}"
    if role not in found.queues or Role.ORIGINAL not in found.queues:
        return f"{curves}."
    if not (found.queues[role]["trusted"] and found.queues[Role.ORIGINAL]["trusted"]):
        return f"{curves}. The simulation is too short to give the error in the mean wait."
    error, _ = summary.error_text(found.queues[role], found.queues[Role.ORIGINAL], "mean")
    return f"{curves}, and the error in the mean wait is {error}."


def model(scene: Scene) -> list[str]:
    process, described = scene.original, scene.workspace.model
    rows = {
        "Kind": f"{kind_of(process)}, {count(process.n_states, 'state')}",
        "Mean rate": rate(process.mean_rate, process.unit),
    }
    if described["kind"] == "on-off":
        rows |= {
            "On-off sources": described["lines"],
            "Mean time on": duration(described["mean_on"], process.unit),
            "Mean time off": duration(described["mean_off"], process.unit),
            "Rate while on": rate(described["peak_rate"], process.unit),
        }
    blocks = [facts("", rows)]
    if verdict := process.verdict:
        blocks.append(paragraph(f"This model is a fit. {verdict}", style="warning" * verdict.poor))
    if not isinstance(process, mc.MMPP):
        return blocks
    whole = Scene(replace(scene.workspace, view=replace(scene.view, zoom=None)))
    caption = "The share of arrivals that come in each state."
    caption += " Sets are shaded." * bool(scene.partition.sets)
    return [*blocks, plot(fractions(whole, with_sets=True), caption, height=260)]


def sets(scene: Scene, found: Findings) -> list[str]:
    if Role.AGGREGATED not in found.processes:
        return []
    small, origins = scene.aggregation.process, scene.aggregation.origins
    columns = {
        heading: [number(each) if isinstance(each, float) else each for each in values]
        for heading, values in state_columns(small, origins)
    }
    blocks = [
        paragraph(f"The sets, as first-last:states, are {scene.partition}."),
        table("", columns, most_rows=_MOST_ROWS),
    ]
    if small.n_states <= _MOST_DRAWN:
        blocks.append(plot(chain_figure(small, origins, LIGHT), "The aggregated chain."))
    return blocks


def curves(found: Findings) -> list[str]:
    processes, errors = found.processes, found.errors.values()
    columns = {
        "Model": [Cell(role.label) for role in processes],
        "States": [Cell(f"{each.n_states:,}") for each in processes.values()],
        f"Mean rate ({per(processes[Role.ORIGINAL].unit)})": [
            Cell(number(each.mean_rate)) for each in processes.values()
        ],
        SQSD_ERROR: [Cell(), *(_graded(each.sqsd) for each in errors)],
        DISPERSION_ERROR: [Cell(), *(_graded(each.dispersion) for each in errors)],
    }
    panels = curve_panels({role: processes[role] for role in _plotted(found)})
    note = "An error is the largest gap between 1 and a curve's ratio to the original's."
    captions = (
        "The spectrum of a wave that flips between 0 and 1 at each arrival.",
        "The variance of the number of arrivals in a window, over its mean.",
    )
    plots = map(plot, (comparison_figure([panel], LIGHT) for panel in panels), captions)
    return [graded_table(columns), paragraph(note, style="note"), *plots]


def _graded(error: float) -> Cell:
    return Cell(error=percent(error), grade=grade(error))


def _plotted(found: Findings) -> tuple[Role, ...]:
    """A model that stands alone is set against Poisson."""
    return found.plotted if len(found.plotted) > 1 else (Role.ORIGINAL, Role.POISSON)


def queue(scene: Scene, found: Findings) -> list[str]:
    setup, unit, queues = scene.queue, scene.original.unit, found.queues
    words = [f"Service: {scene.queue.in_words(scene.original)}."]
    words += [
        f"With {n:,} or more present, its mean is {duration(service.mean, unit)}."
        for n, service in setup.overload
    ]
    said, cautions = class_notes(scene)
    blocks = [paragraph(" ".join([*words, *said]))]
    blocks += [paragraph(text, style="warning") for text in tuned_warnings(scene, named=True)]
    if setup.instability(scene.original):
        reason = f"The queue is overloaded. {found.unsolved[Role.ORIGINAL]}"
        return [*blocks, paragraph(reason, style="warning")]
    cautions += [f"{role.label} has no figures. {why}" for role, why in found.unsolved.items()]
    if any(each["simulated"] for each in queues.values()):
        cautions.append(
            f"These figures are simulated, with 95% confidence intervals. {summary.NOISE_NOTE}"
        )
    cautions += summary.warnings_of({role.label: row for role, row in queues.items()})
    if not all(each["trusted"] for each in queues.values()):
        cautions.append(
            f"{summary.DOUBT_NOTE} For a longer run, choose its length on the Queue page, or give "
            "--arrivals to the command."
        )
    blocks += [paragraph(text, style="warning") for text in cautions]
    if not queues:
        return blocks
    methods = ", ".join(dict.fromkeys(each["method"] for each in queues.values()))
    note = f"Under a figure is its error against the original. Method: {methods}."
    blocks += [_queue_table(scene, found), paragraph(note, style="note")]
    tails = {role: queues[role]["tail"] for role in _plotted(found) if role in queues}
    if Role.ORIGINAL in tails and tails[Role.ORIGINAL][0] > 0:
        panel = tail_panel(found.waits, tails, unit)
        caption = "The chance that an arrival waits longer than a given time."
        blocks.append(plot(comparison_figure([panel], LIGHT), caption))
    return blocks


def _queue_table(scene: Scene, found: Findings) -> str:
    original = found.queues.get(Role.ORIGINAL)
    headings = summary.headings(scene.original.unit, loss=bool(scene.queue.capacity))
    columns = {
        text: [
            Cell(*summary.cell_texts(row, original, name), summary.interval_text(row, name))
            for row in found.queues.values()
        ]
        for name, text in headings.items()
    }
    return graded_table({"Model": [Cell(role.label) for role in found.queues]} | columns)


def python(scene: Scene, found: Findings) -> list[str]:
    given = script.definitions(scene)
    lines = given.count("\n") + 1
    folded = f"The first {lines:,} lines, which give the model and the service"
    return [
        paragraph("With MMPP Explorer installed, these lines print the figures above."),
        code(given, folded=folded if lines > _MOST_LINES else ""),
        code(script.calculations(scene, found)),
    ]
