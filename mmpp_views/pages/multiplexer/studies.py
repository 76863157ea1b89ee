"""The page's other tabs: voice models side by side, and the two papers' figures."""

from collections.abc import Sequence
from dataclasses import replace

import mmpp_core as mc
from mmpp_views.figures import words
from mmpp_views.figures.base import points
from mmpp_views.figures.panels import SQSD_TITLE
from mmpp_views.pages.multiplexer import source_studies, voice_studies
from mmpp_views.pages.multiplexer.case import PATHS, Case, case_of
from mmpp_views.pages.multiplexer.runs import LENGTH, by_run, packets_of
from mmpp_views.server.jobs import Job, Report, part_of
from mmpp_views.workspace.scene import Scene
from mmpp_views.workspace.state import Json


def compared_case(scene: Scene) -> Case:
    """The user's lines without their data, or else the paper's."""
    case = case_of(scene)
    return replace(case, data=0) if case.voice else Case()


def comparison(scene: Scene, report: Report) -> Json:
    case = compared_case(scene)
    line, service = case.sender, case.traffic.service
    assert isinstance(line, mc.VoiceLine)
    packets = packets_of(scene)
    found = mc.compare_voice_models(line, case.count, service, packets=packets, progress=report)
    real = found.simulation.wait
    seen = {"mean": real.mean(), "percentile": real.ppf(words.PERCENTILE_LEVEL)}
    intervals = {name: points([each.low, each.high]) for name, each in seen.items()}
    warnings = list(found.simulation.warnings)
    rows = [
        {
            "name": name,
            "states": model.process.n_states,
            "sqsd": model.sqsd_error,
            "dispersion": model.dispersion_error,
            "mean": model.mean_wait,
            "percentile": model.wait.ppf(words.PERCENTILE_LEVEL),
        }
        for name, model in found.models.items()
    ]
    return {
        "panels": [panel.to_json() for panel in voice_studies.comparison_panels(found)],
        "rows": rows,
        "real": {name: each.value for name, each in seen.items()},
        "intervals": {} if warnings else intervals,
        "warnings": warnings,
        "notes": list(found.omitted.values()),
    }


def _voice_figures(report: Report, packets: int) -> Json:
    panels = voice_studies.dispersion_study()
    steps = (voice_studies.delay_study, voice_studies.data_study, voice_studies.tail_study)
    result: Json = {}
    doubts: dict[str, Sequence[str]] = {}
    for k, study in enumerate(steps):
        progress = part_of(report, k / len(steps), 1 / len(steps))
        panels += study(packets=packets, progress=progress, doubts=doubts)
        result = {"panels": [panel.to_json() for panel in panels], "warnings": by_run(doubts)}
        report((k + 1) / len(steps), "", result)
    return result


def voice_figures(scene: Scene, report: Report) -> Json:
    return _voice_figures(report, 0)


def simulated_figures(scene: Scene, report: Report) -> Json:
    return _voice_figures(report, packets_of(scene))


def source_figures(scene: Scene, report: Report) -> Json:
    panels = map(source_studies.overflow_study, source_studies.STUDIES)
    return {"panels": [panel.to_json() for panel in panels]}


COMPARISON = Job("multiplexer-comparison", comparison, (*PATHS, LENGTH), quick=lambda _: False)
FIGURES = Job("multiplexer-figures", voice_figures, (), quick=lambda _: False)
SIMULATED = Job("multiplexer-simulated", simulated_figures, (LENGTH,))
SOURCES = Job("multiplexer-sources", source_figures, (), quick=lambda _: True)

TABS = {
    "models": (COMPARISON, (SQSD_TITLE, words.DISPERSION, words.WAIT_TAIL_TITLE)),
    "voice": (
        FIGURES,
        (
            words.DISPERSION,
            words.MEAN_WAIT,
            words.DEVIATION,
            "80 lines, adding data",
            "Tail at 120 lines",
            "Tail at 125 lines",
        ),
    ),
    "sources": (SOURCES, ("Longer cycles need more buffer", "Burstier sources need more buffer")),
}
"""Each tab's job, and the titles of its panels."""
