"""The Aggregate page's plots, each a function of the scene."""

import mmpp_core as mc
from mmpp_core.errors import InputError
from mmpp_core.formats import per
from mmpp_core.reduction import SetAssessment, assess_set
from mmpp_views.figures import words
from mmpp_views.figures.base import Figure
from mmpp_views.figures.chain import chain_figure
from mmpp_views.figures.chain_table import chain_columns
from mmpp_views.figures.fractions import fractions_figure
from mmpp_views.figures.panels import (
    DESCRIPTORS,
    Descriptor,
    Panel,
    curve_panels,
    descriptor_panel,
    tail_panel,
)
from mmpp_views.figures.plots import Column, Plot
from mmpp_views.figures.state_axis import StateAxis
from mmpp_views.figures.theme import Role
from mmpp_views.pages.aggregate.waits import Waits
from mmpp_views.workspace.caching import footprint, shared_cache
from mmpp_views.workspace.scene import Scene
from mmpp_views.workspace.state import View


def fractions(scene: Scene, *, with_sets: bool = False) -> Figure:
    view = scene.view
    return fractions_figure(
        scene.mmpp,
        scene.look,
        by=view.state_order,
        log_scale=view.log_scale,
        extras=view.extras,
        zoom=view.zoom,
        partition=scene.partition if with_sets else None,
        server_rate=scene.queue.servers / scene.queue.service.mean,
    )


def fractions_plot(scene: Scene) -> Plot:
    process = scene.mmpp
    listing = StateAxis.of(process, scene.view.state_order)
    states = listing.states
    levels: list[Column] = [] if listing.levels is None else [("Level", listing.levels)]
    columns: list[Column] = [
        ("State", states),
        *levels,
        (words.SHARE, process.arrival_fractions[states]),
        (words.PROBABILITY, process.stationary[states]),
        (f"{words.ARRIVAL_RATE} ({per(process.unit)})", process.rates[states]),
    ]
    return Plot("arrival-fractions", fractions(scene, with_sets=True), columns, (1200, 400))


def curves_panels(scene: Scene, waits: Waits | str) -> list[Panel]:
    """`waits` may be the reason that there are none."""
    if isinstance(waits, str):
        tail = Panel.of_message(words.WAIT_TAIL_TITLE, waits)
    else:
        tails = {role: each["tail"] for role, each in waits.by_role.items()}
        tail = tail_panel(waits.x, tails, scene.original.unit)
    return [*curve_panels(scene.compared()), tail]


def curves_plot(scene: Scene, waits: Waits | str) -> Plot:
    return Plot.of_panels("curves", curves_panels(scene, waits), scene.look)


@shared_cache(lambda assessment: 8 * footprint(assessment.excised))
def assessed(process: mc.MMPP, runs: tuple[tuple[int, int], ...]) -> SetAssessment:
    return assess_set(process, mc.StateSet(runs))


def selection_plot(scene: Scene) -> Plot:
    """The selected set's excised process, beside its fits of one state and of two."""
    if scene.selected is None:
        raise InputError("No set is selected. Click one on the plot of arrival fractions.")
    assessment = assessed(scene.mmpp, scene.selected.runs)
    if not assessment.excised.mean_rate > 0:
        raise InputError("No arrivals come in this set, so it has no curves of its own.")
    processes = {
        Role.EXCISED: assessment.excised,
        Role.HEFFES: assessment.two_state,
        Role.POISSON: assessment.poisson,
    }
    names = {
        Role.HEFFES: "Two states (Heffes' fit)",
        Role.POISSON: "One state (Poisson)",
    }
    panels = curve_panels(processes, names=names)
    unframed = () if assessment.poisson_errors.worst < 0.1 else (Role.POISSON,)
    return Plot.of_panels("selected-set", panels, scene.look, unframed=unframed)


def chosen_descriptor(scene: Scene) -> Descriptor:
    return DESCRIPTORS.get(scene.view.descriptor, DESCRIPTORS[View.descriptor])


def descriptor_plot(scene: Scene) -> Plot:
    descriptor = chosen_descriptor(scene)
    panel = descriptor_panel(descriptor, scene.compared())
    return Plot.of_panels(descriptor.title.lower().replace(" ", "-"), [panel], scene.look)


def chain_plot(scene: Scene) -> Plot:
    process, origins = scene.aggregation.process, scene.aggregation.origins
    figure = chain_figure(process, origins, scene.look)
    size = figure["layout"]["width"], figure["layout"]["height"]
    return Plot("aggregated-chain", figure, chain_columns(process, origins), size)
