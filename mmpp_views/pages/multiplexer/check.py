"""The check by simulation: real voice lines, or the sources, as points to lay over the curves."""

from collections.abc import Callable, Iterable
from dataclasses import astuple
from typing import Any

import numpy as np

import mmpp_core as mc
from mmpp_core.limits import MAX_GENERAL_STATES
from mmpp_core.simulation import simulate_class_waits
from mmpp_views.figures.theme import Role
from mmpp_views.pages.multiplexer.case import PATHS, Case, case_of
from mmpp_views.pages.multiplexer.curves import swept_counts, wait_share
from mmpp_views.server.jobs import Job, Report, part_of
from mmpp_views.workspace.scene import Scene
from mmpp_views.workspace.state import Json

PACKETS = 10_000_000
_LEVELS = (0.5, 0.8, 0.95, 0.99, 0.997, 0.999, 0.9999)
_RAREST = 1e-5
_MOST_LINES = 100_000


def _columns(x: Iterable[float], estimate: Callable[[Any], Any]) -> list[list[float]]:
    rows = [(float(at), *astuple(estimate(at))) for at in x]
    drawn = [row for row in rows if row[1] > 0 and np.isfinite(row).all()]
    return [list(column) for column in zip(*drawn, strict=True)]


def _can_run(case: Case, count: int) -> bool:
    if case.voice:
        return count <= _MOST_LINES
    return case.traffic.states(count) <= MAX_GENERAL_STATES


def _run(case: Case, count: int, progress: Report) -> tuple[Any, dict[Role, Any]]:
    """The run, and its waits by role."""
    link = case.traffic
    if isinstance(line := case.sender, mc.VoiceLine):
        rate, service = link.data or (0.0, None)
        voice = mc.simulate_voice_queue(
            line,
            count,
            link.service,
            data_rate=rate,
            data_service=service,
            packets=PACKETS,
            seed=count,
            progress=progress,
        )
        data = {Role.DATA: voice.data_wait} if voice.data_wait else {}
        return voice, {Role.REAL: voice.voice_wait} | data
    first, total = part_of(progress, 0, 0.5 if link.data else 1), link.arrivals(count)
    run = mc.simulate_queue(total, link.service, seed=count, customers=PACKETS, progress=first)
    if not link.data:
        return run, {Role.REAL: run.wait}
    (sources, _), _ = link.classes(count)
    second = part_of(progress, 0.5, 0.5)
    waits = simulate_class_waits(sources, link.data_rate, link.service, PACKETS, count, second)
    return run, dict(zip((Role.REAL, Role.DATA), waits, strict=False))


def _as_it_stands(case: Case, run: Any, waits: dict[Role, Any]) -> Json:
    own = waits[Role.REAL]
    x = sorted({own.ppf(level).value for level in _LEVELS})
    found: Json = {
        "tails": {role.name: _columns(x, wait.sf) for role, wait in waits.items()},
        "warnings": list(run.warnings),
    }
    if not case.voice:
        levels = sorted({1, *(int(run.length.ppf(level).value) for level in _LEVELS)} - {0})
        found["overflow"] = {Role.REAL.name: _columns(levels, lambda n: run.length.sf(n - 1))}
    if case.goal.wait:
        found["chance"] = astuple(own.sf(case.wait))
    elif not case.voice:
        found["chance"] = astuple(run.length.sf(case.buffer - 1))
    return found


def check(scene: Scene, report: Report) -> Json:
    """The case as it stands, then other numbers of sources, if its share is not too rare."""
    case, result = case_of(scene), Json()
    share = wait_share(case)
    others = swept_counts(case)[1:-2:2] if share >= _RAREST else []
    wanted = dict.fromkeys([case.count] * case.stable + others)
    counts = [count for count in wanted if _can_run(case, count)]
    if not counts:
        raise mc.InputError(
            f"The link is overloaded, or has too many {case.noun}s to simulate. Use fewer."
        )
    percentiles = {}
    for k, count in enumerate(counts):
        note = f"Run {k + 1} of {len(counts)}"
        run, waits = _run(case, count, part_of(report, k / len(counts), 1 / len(counts), note))
        if count == case.count:
            result |= _as_it_stands(case, run, waits)
        if share >= _RAREST:
            percentiles[count] = waits[Role.REAL].ppf(1 - share)
            result["delays"] = {Role.REAL.name: _columns(percentiles, percentiles.get)}
        report((k + 1) / len(counts), note, result)
    return result


CHECK = Job("multiplexer-check", check, PATHS)
