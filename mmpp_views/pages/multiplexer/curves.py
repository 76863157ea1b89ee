"""The curves of a case. Past the limit on lumped states, the dominant eigenvalue's stand in."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np

import mmpp_core as mc
from mmpp_core.checks import FloatArray
from mmpp_core.formats import duration, number
from mmpp_core.planning import CONTINUED, EigenvalueEstimate, UnlimitedBuffer, least_buffer_size
from mmpp_core.queues import FAINT
from mmpp_views.figures.panels import Panel
from mmpp_views.figures.theme import Role
from mmpp_views.figures.words import LENGTH_TAIL, PERCENTILE, WAIT, WAIT_TAIL, WAIT_TAIL_TITLE
from mmpp_views.pages.multiplexer.answer import case_task, is_quick, most_that_fit
from mmpp_views.pages.multiplexer.case import PATHS, Case, case_of
from mmpp_views.server.jobs import Job, Report
from mmpp_views.workspace.scene import Scene
from mmpp_views.workspace.state import Json

FEW_TICKS = 12
"""An axis of so few whole numbers has a tick at each."""
_USUAL_SHARE = 1e-3
_SWEPT = (0.5, 0.6, 0.7, 0.76, 0.82, 0.86, 0.9, 0.93, 0.96, 0.98, 1.0)
_HEAVIEST_SWEPT = 0.999
_SWEPT_STATES = 1400
"""The most that a sweep solves for, unless the case itself has more."""


def own_role(case: Case) -> Role:
    return Role.TWO_STATE if case.two_state else Role.ORIGINAL


def wait_share(case: Case) -> float:
    """The share of packets whose wait is plotted against the sources."""
    return case.share if case.goal.wait else _USUAL_SHARE


def _panel(
    case: Case,
    labels: tuple[str, str, str],
    x: FloatArray,
    curves: dict[Role, FloatArray],
    *,
    floor: float,
    mark: float | None,
    own: str = "",
) -> Panel:
    names = {
        Role.ORIGINAL: Role.ON_OFF.label if case.voice else "Sources",
        Role.ESTIMATE: "Eigenvalue estimate",
    } | ({own_role(case): own} if own else {})
    return Panel(*labels, x, curves, log_x=False, log_y=True, names=names, floor=floor, mark=mark)


def swept_counts(case: Case) -> list[int]:
    most = case.most_stable
    # The wait at a load that is all but 1 would flatten the rest of the curve.
    top = most - (most > 2 and case.with_count(most).load > _HEAVIEST_SWEPT)
    counts = {max(1, min(round(share * most), top)) for share in _SWEPT} | {case.count}
    counts |= set(range(1, top + 1)) if most < 12 else set()
    return sorted(count for count in counts if count <= most)


def _around(fitting: int, case: Case) -> list[int]:
    """The swept counts, with the most that fit, one more, and enough others to frame them."""
    counts = swept_counts(case)
    if not fitting or not counts:
        return sorted({1, *counts}) if counts else []
    usual = max(case.most_stable // 2, fitting)
    below = fitting - max((counts[-1] - fitting) // 10, 1)
    near = {
        below,
        fitting,
        fitting + 1,
        *np.linspace(fitting, usual, 4).round().astype(int).tolist(),
    }
    return sorted({*counts, *(n for n in near if 1 <= n <= max(counts[-1], fitting))})


def _with_answer(panel: Panel, x: float, label: str, *, estimate: bool) -> Json:
    """A panel, with the place on its x axis at which the target is just met."""
    return panel.to_json() | {"answer": [x, "About " * estimate + label]}


@case_task
def delays(case: Case, report: Report) -> Json:
    """The panel of a high percentile of the wait against the number of sources."""
    case.check_room()
    plan = most_that_fit(case)
    fitting = plan.get("value", 0)
    link, counts, share = case.traffic, _around(fitting, case), wait_share(case)
    title = f"Wait against {case.noun}s"
    if len(counts) < 2:
        words = (
            f"The link has no room for two {case.noun}s, so there is no curve. Use a faster one."
        )
        return Panel.of_message(title, words).to_json()
    own = link.states(case.count) if case.stable and case.exact(case.count) else 0
    most = max(_SWEPT_STATES, own)
    exact, poisson, estimate = (np.full(len(counts), np.nan) for _ in range(3))
    for k, count in enumerate(counts):
        for curve, each in ((exact, link), (poisson, link.as_poisson())):
            if each.states(count) <= most or (count == fitting and case.exact(count)):
                try:
                    curve[k] = UnlimitedBuffer(each, count).waits[0].isf(share) or np.nan
                except mc.ConvergenceError:
                    continue  # So near to a load of 1, the curve has a gap.
        if link.states(counts[-1]) > most:
            estimate[k] = EigenvalueEstimate(link, count).wait_at(share)
        report((k + 1) / len(counts))
    found = {own_role(case): exact, Role.ESTIMATE: estimate, Role.POISSON: poisson}
    curves = {role: curve for role, curve in found.items() if np.isfinite(curve).any()}
    if not curves:
        words = f"Fewer than {one_in(share)} packets wait at all, or too few to compute."
        return Panel.of_message(title, words).to_json()
    curves |= {Role.TARGET: np.full(len(counts), case.wait, float)} if case.goal.wait else {}
    wait = PERCENTILE if share == _USUAL_SHARE else f"Wait of {one_in(share)}"
    labels = (title, f"Number of {case.noun}s", f"{wait} (ms)")
    x = np.array(counts, dtype=float)
    panel = _panel(case, labels, x, curves, floor=0.0, mark=case.count)
    if not fitting:
        return panel.to_json()
    label = f"{fitting:,} {'fits' if fitting == 1 else 'fit'}"
    return _with_answer(panel, fitting, label, estimate=plan["estimate"])


def one_in(share: float) -> str:
    """Such as "1 in 1,000"."""
    return f"1 in {number(1 / share, digits=3)}"


def _tails(case: Case, queue: UnlimitedBuffer | None, poisson: UnlimitedBuffer) -> Json:
    share = wait_share(case)
    floor, estimate = share / 30, EigenvalueEstimate(case.traffic, case.count)
    passed, reach, exact = estimate.wait_at(share), estimate.wait_at(floor), False
    if queue:
        with suppress(mc.ConvergenceError):  # Where rounding hides them, the estimates stand.
            passed, exact = queue.waits[0].isf(share), True
            reach = queue.waits[0].isf(floor)
    reach = max(reach, 1.05 * passed, 1.2 * (case.goal.wait or 0), case.traffic.service.mean)
    x = np.linspace(0, reach, 61)
    curves = {Role.ESTIMATE: estimate.wait_tail(x)}
    if queue:
        roles = (own_role(case), Role.DATA)
        curves = {
            role: wait.sf(x, atol=FAINT) for role, wait in zip(roles, queue.waits, strict=False)
        }
    curves[Role.POISSON] = poisson.waits[0].sf(x, atol=FAINT)
    curves |= {Role.TARGET: np.full(len(x), share)} if case.goal.wait else {}
    labels = (WAIT_TAIL_TITLE, f"{WAIT} (ms)", WAIT_TAIL)
    own = "Voice packets" if case.voice and case.data else ""
    panel = _panel(case, labels, x, curves, floor=floor, mark=case.goal.wait, own=own)
    label = f"{one_in(share)} over {duration(passed, 'ms')}"
    return _with_answer(panel, passed, label, estimate=not exact) if passed else panel.to_json()


def _overflow(case: Case, queue: UnlimitedBuffer | None, poisson: UnlimitedBuffer) -> Json:
    floor, estimate = case.share / 30, EigenvalueEstimate(case.traffic, case.count)
    solution, goal = queue or estimate, replace(case.goal, wait=None)
    least = least_buffer_size(solution, goal, lambda: None)
    reach = max(solution.buffer_at(floor), least + 1)
    mark = None if case.goal.wait else case.buffer
    x = np.union1d(np.linspace(1, max(reach, 1.2 * (mark or 0), 10), 61).round(), [least])
    curves, warnings = {}, []
    if queue:
        curves[own_role(case)], exact = queue.overflow(x, atol=FAINT)
        if (continued := x[~exact & (curves[own_role(case)] >= floor)]).size:
            warnings = [f"From about {continued[0]:,.0f} packets: {CONTINUED}"]
    if not queue or not case.voice:
        curves[Role.ESTIMATE] = estimate.overflow(x)
    curves |= {
        Role.POISSON: poisson.overflow(x, atol=FAINT)[0],
        Role.TARGET: np.full(len(x), case.share),
    }
    labels = ("Overflow against buffer", "Buffer n (packets)", LENGTH_TAIL)
    panel = _panel(case, labels, x, curves, floor=floor, mark=mark)
    rough = bool(solution.warnings(replace(goal, buffer=least)))
    return _with_answer(panel, least, f"{least:,} needed", estimate=rough) | {"warnings": warnings}


def _eigenvalues(case: Case) -> Panel:
    """Those of the spectral expansion, which takes every packet's size as exponential."""
    try:
        z = abs(case.traffic.multiplexed(case.count).eigenvalues)
    except mc.TooManyStatesError as error:
        words = (
            f"The dominant eigenvalue is {error.dominant_eigenvalue:.6g}. The others are too many "
            "to compute."
        )
        return Panel.of_message("Eigenvalues", words)
    if len(z) < 2:
        return Panel.of_message("Eigenvalues", f"The only eigenvalue is the load, {z[0]:.6g}.")
    return Panel(
        "Eigenvalues",
        "Rank" if case.voice else f"Rank. Far out, overflow falls as {z[0]:.5g}ⁿ",
        "Modulus",
        np.arange(1.0, len(z) + 1),
        {Role.ORIGINAL: np.array(z, dtype=float), Role.POISSON: np.full(len(z), case.load)},
        log_x=len(z) > FEW_TICKS,
        log_y=False,
        names={Role.ORIGINAL: "On-off model, exponential packets" if case.voice else "Sources"},
    )


@case_task
def at_this_count(case: Case, report: Report) -> Json:
    """The panels of the wait's tail, the overflow and the eigenvalues."""
    link = case.traffic
    queue = UnlimitedBuffer(link, case.count) if case.exact(case.count) else None
    poisson = UnlimitedBuffer(link.as_poisson(), case.count)
    builders: dict[str, Callable[[], Json]] = {
        "tails": lambda: _tails(case, queue, poisson),
        "overflow": lambda: _overflow(case, queue, poisson),
        "eigenvalues": lambda: _eigenvalues(case).to_json(),
    }
    result: Json = {}
    for name, build in builders.items():
        try:
            result[name] = build()
        except (mc.InputError, mc.ConvergenceError) as error:
            result[name] = Panel.of_message(name, str(error)).to_json()
        report(len(result) / len(builders), "", result)
    return result


def _has_few_eigenvalues(scene: Scene) -> bool:
    return is_quick(scene) and case_of(scene).count <= 300


DELAYS = Job("multiplexer-delays", delays, PATHS, quick=is_quick)
HERE = Job("multiplexer-here", at_this_count, PATHS, quick=_has_few_eigenvalues)
