"""The check by simulation: real voice lines, or the sources, as points to lay over the curves."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

import mmpp_core as mc
from mmpp_core import formats
from mmpp_core.limits import MAX_GENERAL_STATES
from mmpp_core.simulation import simulate_class_waits
from mmpp_views.figures.theme import Role
from mmpp_views.pages.multiplexer.case import PATHS, Case, case_of
from mmpp_views.pages.multiplexer.curves import swept_counts, wait_share
from mmpp_views.pages.multiplexer.runs import LENGTH, by_run, packets_of, shown
from mmpp_views.server.jobs import Job, Report, part_of
from mmpp_views.workspace.scene import Scene
from mmpp_views.workspace.state import Json

_LEVELS = (0.5, 0.8, 0.95, 0.99, 0.997, 0.999, 0.9999)
_RAREST = 1e-5
_MOST_LINES = 100_000


def _columns(rows: Iterable[tuple[Any, ...]]) -> list[list[float | None]]:
    """Of x, value, low and high, from the rows that a logarithmic axis can show."""
    drawn = [row for row in rows if row[1] > 0 and row[3] != math.inf]
    return [list(column) for column in zip(*drawn, strict=True)]


def _can_run(case: Case, count: int) -> bool:
    if case.voice:
        return count <= _MOST_LINES
    return case.traffic.states(count) <= MAX_GENERAL_STATES


def _run(case: Case, count: int, packets: int, progress: Report) -> tuple[Any, dict[Role, Any]]:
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
            packets=packets,
            seed=count,
            progress=progress,
        )
        data = {Role.DATA: voice.data_wait} if voice.data_wait else {}
        return voice, {Role.REAL: voice.voice_wait} | data
    first, total = part_of(progress, 0, 0.5 if link.data else 1), link.arrivals(count)
    run = mc.simulate_queue(total, link.service, seed=count, customers=packets, progress=first)
    if not link.data:
        return run, {Role.REAL: run.wait}
    (sources, _), _ = link.classes(count)
    second = part_of(progress, 0.5, 0.5)
    waits = simulate_class_waits(sources, link.data_rate, link.service, packets, count, second)
    return run, dict(zip((Role.REAL, Role.DATA), waits, strict=False))


def _as_it_stands(case: Case, run: Any, waits: dict[Role, Any]) -> Json:
    own = waits[Role.REAL]
    x = sorted({own.ppf(level).value for level in _LEVELS})
    warnings = list(run.warnings)
    tails = {
        role.name: _columns((at, *shown(wait.sf(at), warnings)) for at in x)
        for role, wait in waits.items()
    }
    found: Json = {"tails": tails, "warnings": warnings}
    if not case.voice:
        levels = sorted({1, *(int(run.length.ppf(level).value) for level in _LEVELS)} - {0})
        rows = [(n, *shown(run.length.sf(n - 1), warnings)) for n in levels]
        found["overflow"] = {Role.REAL.name: _columns(rows)}
    if case.goal.wait:
        found["chance"] = shown(own.sf(case.wait), warnings)
    elif not case.voice:
        found["chance"] = shown(run.length.sf(case.buffer - 1), warnings)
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
    percentiles = []
    doubts: dict[str, Sequence[str]] = {}
    for k, count in enumerate(counts):
        note = f"Run {k + 1} of {len(counts)}"
        progress = part_of(report, k / len(counts), 1 / len(counts), note)
        run, waits = _run(case, count, packets_of(scene), progress)
        if count == case.count:
            result |= _as_it_stands(case, run, waits)
        if share >= _RAREST:
            percentiles.append((count, *shown(waits[Role.REAL].ppf(1 - share), run.warnings)))
            doubts[formats.count(count, case.noun)] = run.warnings
            result["delays"] = {Role.REAL.name: _columns(percentiles)}
            result["swept_warnings"] = by_run(doubts)
        report((k + 1) / len(counts), note, result)
    return result


CHECK = Job("multiplexer-check", check, (*PATHS, LENGTH))
