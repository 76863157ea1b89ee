"""The three questions of planning for a case, and whether it meets its target as it stands."""

from collections.abc import Callable
from dataclasses import asdict
from functools import partial, wraps
from typing import Any

import mmpp_core as mc
from mmpp_core.planning import UnsolvedError, solve_link
from mmpp_views.pages.multiplexer.case import PATHS, Case, case_of
from mmpp_views.server.jobs import Job, Report, part_of, silent
from mmpp_views.workspace.caching import shared_cache
from mmpp_views.workspace.scene import Scene
from mmpp_views.workspace.state import Json

_FEW_STATES = 140


def is_quick(scene: Scene) -> bool:
    """Whether a request may do the work: when every queue that it can meet is small."""
    case = case_of(scene)
    link = case.traffic
    few = _FEW_STATES if link.states(1) <= 2 else _FEW_STATES // 3
    few = 2 if case.voice and case.data else few
    return link.states(max(case.count, case.most_stable)) <= few


def case_task(work: Callable[[Case, Report], Json]) -> Callable[[Scene, Report], Json]:
    """Makes `work` a job's task. In a request its result is cached, so nobody may alter it."""
    kept = shared_cache(lambda _: 2**20)(lambda case: work(case, silent))

    @wraps(work)
    def task(scene: Scene, report: Report) -> Json:
        return kept(case_of(scene)) if report is silent else work(case_of(scene), report)

    return task


def _as_it_stands(case: Case, *, estimate: bool, progress: Callable[[float], None]) -> Json:
    solution = solve_link(case.traffic, case.count, case.goal, estimate=estimate)
    value, warnings = solution.probability(case.goal), solution.warnings(case.goal)
    return {"value": value, "estimate": bool(warnings), "warnings": warnings}


def _bound(case: Case) -> dict[str, Any]:
    return {"wait": case.wait} if case.goal.wait else {"buffer": case.buffer}


def _most_sources(case: Case, **options: Any) -> Any:
    """0 if even one misses the target."""
    case.check_room()
    try:
        return mc.max_sources(
            case.sender, case.traffic.service, case.share, **_bound(case), **options
        )
    except mc.TooManyStatesError:
        raise
    except mc.InputError:
        one, estimate = case.with_count(1), options["estimate"]
        alone = _as_it_stands(one, estimate=estimate, progress=silent)
        if one.stable and alone["value"] <= one.share:
            raise
        return alone | {"value": 0}


def most_that_fit(case: Case) -> Json:
    """The part "sources" of `answers`."""
    return _ask(partial(_most_sources, case, data=case.traffic.data, two_state=case.two_state))


@case_task
def answers(case: Case, report: Report) -> Json:
    """Each part has a "value", with "warnings" if it is an "estimate", or else is "refused"."""
    these = (case.sender, case.count, case.traffic.service, case.share)
    options: dict[str, Any] = {"data": case.traffic.data, "two_state": case.two_state}
    questions: dict[str, Callable[..., Any]] = {
        "chance": partial(_as_it_stands, case),
        "sources": partial(_most_sources, case, **options),
        "buffer": partial(mc.least_buffer, *these, **options),
        "rate": partial(mc.least_link_rate, *these, link_rate=case.link, **options | _bound(case)),
    }
    result: Json = {}
    for name, question in questions.items():
        progress = part_of(report, len(result) / len(questions), 1 / len(questions))
        result[name] = _ask(partial(question, progress=progress))
        report(len(result) / len(questions), "", result)
    return result


def _ask(question: Callable[..., Any]) -> Json:
    try:
        try:
            plan, why = question(estimate=False), ""
        except (mc.TooManyStatesError, UnsolvedError) as error:
            plan, why = question(estimate=True), error.reason
    except (mc.InputError, mc.ConvergenceError) as error:
        return {"refused": str(error)}
    found = plan if isinstance(plan, dict) else asdict(plan)
    return found | {"why": why, "warnings": list(found["warnings"])}


ANSWER = Job("multiplexer-answer", answers, PATHS, quick=is_quick)
