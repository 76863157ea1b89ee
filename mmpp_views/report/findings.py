"""The numbers in a report."""

from dataclasses import dataclass

import numpy as np

import mmpp_core as mc
from mmpp_core.checks import FloatArray
from mmpp_core.descriptors import CurveErrors
from mmpp_core.queues import FAINT
from mmpp_views.figures.theme import Role
from mmpp_views.pages.queue.results import wait_grid
from mmpp_views.pages.queue.summary import summary
from mmpp_views.server.jobs import Report
from mmpp_views.workspace.scene import Scene
from mmpp_views.workspace.state import Json


@dataclass(frozen=True)
class Findings:
    processes: dict[Role, mc.MAP]
    """The original first. There is no aggregated one if nothing is merged."""
    plotted: tuple[Role, ...]
    errors: dict[Role, CurveErrors]
    waits: FloatArray
    """Where each queue's tail is taken."""
    queues: dict[Role, Json]
    """Each is a `summary`, with its "tail"."""
    unsolved: dict[Role, str]
    """Why a process is not in `queues`."""


def findings(scene: Scene, report: Report) -> Findings:
    report(0, "Comparing the curves")
    original, setup, processes = scene.original, scene.queue, scene.tabled()
    chosen = {*scene.compared(), *scene.fits}
    errors: dict[Role, CurveErrors] = {
        role: mc.curve_errors(original, process)
        for role, process in processes.items()
        if role is not Role.ORIGINAL
    }
    queues: dict[Role, Json] = {}
    waits, unsolved = np.empty(0), {}
    for done, (role, process) in enumerate(processes.items()):
        report(0.2 + 0.7 * done / len(processes), f"Solving the queue: {role.label}")
        try:
            queue = setup.solve(process)
            waits = waits if queues else wait_grid(queue, setup)
            queues[role] = summary(queue) | {"tail": queue.wait.sf(waits, atol=FAINT)}
        except (mc.InputError, mc.ConvergenceError) as error:
            unsolved[role] = str(error)
    plotted = tuple(role for role in processes if role in chosen)
    return Findings(processes, plotted, errors, waits, queues, unsolved)
