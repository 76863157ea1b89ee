"""The long work on a mix: one more of each class, the region, and the whole as a small model."""

from dataclasses import asdict, replace

import mmpp_core as mc
from mmpp_core.formats import count, count_text, number, percent, percentile_name
from mmpp_core.limits import MAX_BIRTH_DEATH_STATES, MAX_GENERAL_STATES
from mmpp_core.models import Verdict, with_verdict
from mmpp_core.planning import AdmissibleRegion
from mmpp_core.reduction import Reduction, reworded
from mmpp_views.pages.multiplexer.classes.mix import PATHS, Mix, mix_of
from mmpp_views.server.jobs import Job, Report
from mmpp_views.workspace.model_choice import adopt
from mmpp_views.workspace.models import describe_item
from mmpp_views.workspace.scene import Scene
from mmpp_views.workspace.state import Json

_STATES, _WHOLE_STATES = 10, 120
"""Of the reduced whole, and of the largest that is carried over as it is."""
_PERCENTILE = 0.99
_POOR = 0.1
_AGAIN = "Press “Use this model” on the Multiplexer page at that load."
_last_region: dict[Mix, AdmissibleRegion] = {}


def admission(scene: Scene, report: Report) -> Json:
    return asdict(mc.admit(**mix_of(scene).question, progress=report))


def region(scene: Scene, report: Report) -> Json:
    """The last one is kept, since the names and the first two counts do not change it."""
    mix = mix_of(scene)
    classes = (replace(c, name="", count=c.count * (k > 1)) for k, c in enumerate(mix.classes))
    if (found := _last_region.get(key := replace(mix, classes=tuple(classes)))) is None:
        found = mc.admissible_region(**mix.question, progress=report)
        _last_region.clear()
        _last_region[key] = found
    return asdict(found)


def obstacle(mix: Mix) -> str:
    """Why the other pages cannot take this mix, if they cannot."""
    link = mix.link
    if not any(link.counts):
        return "There are no sources to use on the other pages."
    if link.load(link.counts) >= 1:
        return "The link is overloaded, so there is no queue to reduce the classes for."
    for k, each in enumerate(mix.classes):
        limit = MAX_BIRTH_DEATH_STATES if each.source.n_states <= 2 else MAX_GENERAL_STATES
        alone = tuple(n * (j == k) for j, n in enumerate(link.counts))
        if link.states(alone) > limit:
            return (
                f"The other pages cannot use this model: “{each.name}” has "
                f"{count_text(link.states(alone))} lumped states, and a class may have {limit:,}."
            )
    return ""


def adoption(scene: Scene, report: Report) -> Json:
    """The classes and the data as one process. If it is reduced, its verdict has the errors."""
    mix = mix_of(scene)
    if words := obstacle(mix):
        raise mc.InputError(words)
    link, whole = mix.link, mix.link.superposition()
    title = " + ".join(f"{each.count:,} {each.name}" for each in mix.classes if each.count)
    if len(title) > 40:
        title = count(sum(link.counts), "source")
    one_chain = sum(each.n_states > 1 for each in whole.classes) < 2
    if whole.n_states <= _WHOLE_STATES or one_chain:
        process = whole.joint
    else:
        odds = 1 / (1 / link.load(link.counts) - 1)
        small = mc.reduce(
            whole,
            states=_STATES,
            service=link.service,
            loads=(odds / (1.5 + odds), odds / (1 / 1.5 + odds)),
            percentiles=(_PERCENTILE,),
            progress=report,
        )
        process, title = with_verdict(small.process, _verdict(whole, small)), f"{title}, reduced"
    description, items = describe_item(title, process)
    kind = "deterministic" if mix.sizes == "fixed" else "exponential"
    queue = {"kind": kind, "mean": link.service.mean}
    changes = adopt(description, scene.workspace, None) | {"queue": queue}
    return {"edit": changes, "items": items, "item": description["item"]}


def _verdict(whole: mc.Superposition, small: Reduction[mc.MAP]) -> Verdict:
    assert small.loads
    errors, (low, high) = small.errors, (number(load, digits=3) for load in small.loads)
    waits = {"the mean wait": errors.mean_wait or 0.0}
    waits |= {f"the {percentile_name(level)}": error for level, error in errors.percentiles.items()}
    figures = ", ".join(f"{percent(error)} in {name}" for name, error in waits.items())
    warnings = reworded(
        small.warnings, service="", loads=_AGAIN, run="The library's reduce can run for longer."
    )
    text = (
        f"Its {small.process.n_states} states stand for the {count_text(whole.n_states)} of "
        f"several classes. With their service time, at loads from {low} to {high}, its "
        f"{'simulated' if errors.simulated else 'exact'} errors are up to {figures}. Rarer waits "
        f"and other loads were not checked. Its SQSD is off by {percent(errors.sqsd)}, and its "
        f"dispersion by {percent(errors.dispersion)}."
    )
    poor = max(waits.values()) > _POOR or not getattr(errors, "trusted", True)
    return Verdict(" ".join([text, *warnings]), poor)


def _never(_: Scene) -> bool:
    return False


ADMIT = Job("classes-admit", admission, PATHS, quick=_never)
REGION = Job("classes-region", region, PATHS, quick=_never)
ADOPT = Job("classes-adopt", adoption, PATHS)
