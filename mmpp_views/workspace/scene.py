"""A workspace with its processes built: what every panel of the dashboard is drawn from."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import mmpp_core as mc
from mmpp_core.files import model_from_json
from mmpp_core.models import common_unit, narrowest
from mmpp_core.queues import QueueSetup
from mmpp_core.reduction import Aggregation, Order, Partition, StateSet
from mmpp_views.figures.theme import LIGHT, Look, Role
from mmpp_views.workspace.caching import footprint, shared_cache
from mmpp_views.workspace.models import Model, load_model, modulated
from mmpp_views.workspace.queue import queue_setup
from mmpp_views.workspace.state import View, Workspace

_ROLES = tuple(Role)


@dataclass(frozen=True)
class Scene:
    workspace: Workspace
    look: Look = LIGHT
    results: Mapping[str, Any] = field(default_factory=dict)
    """What the browser holds of jobs, by name. Read it through `Job.result`."""
    arguments: Mapping[str, Any] = field(default_factory=dict)
    """What a job was started with, beside the workspace."""

    @classmethod
    def read(cls, request: object) -> "Scene":
        """From what the browser sends: the workspace, with "screen", "results" and "arguments"."""
        workspace = Workspace.read(request)

        def part(name: str) -> Mapping[str, Any]:
            value = request.get(name) if isinstance(request, Mapping) else None
            return value if isinstance(value, Mapping) else {}

        traits = "dark", "narrow", "large", "snug"
        look = Look(*(part("screen").get(name) is True for name in traits))
        return cls(workspace, look, part("results"), part("arguments"))

    def check(self) -> None:
        """Refuse a workspace whose model or queue cannot be built, or whose sets do not fit."""
        self.queue.load(self.original)
        for process in self.fits.values():
            common_unit(process.unit, self.original.unit)
        self.partition.check_within(self.original.n_states)
        self.pinned  # noqa: B018, since building them checks them.

    @property
    def view(self) -> View:
        return self.workspace.view

    @cached_property
    def model(self) -> Model:
        return load_model(self.workspace.model)

    @property
    def original(self) -> mc.MAP:
        return self.model.process

    @property
    def mmpp(self) -> mc.MMPP:
        """The original, for what needs an MMPP."""
        return modulated(self.original)

    @cached_property
    def queue(self) -> QueueSetup:
        return queue_setup(self.workspace.queue, self.model)

    @cached_property
    def partition(self) -> Partition:
        return Partition.parse(self.workspace.sets)

    @cached_property
    def aggregation(self) -> Aggregation:
        return _aggregate(self.mmpp, self.workspace.sets, self.workspace.order)

    @property
    def aggregated(self) -> mc.MAP:
        """The original itself while nothing is merged, so that its cached results serve both."""
        merged = any(each.states for each in self.partition.sets)
        return self.aggregation.process if merged else self.original

    @property
    def selected(self) -> StateSet | None:
        state = self.view.selected
        if state is None:
            return None
        holding = (s for s in self.partition.sets if any(a <= state <= b for a, b in s.runs))
        return next(holding, None)

    @cached_property
    def fits(self) -> dict[Role, mc.MAP]:
        texts = {
            role: self.workspace.fits.get(role.name.lower()) for role in (Role.MOMENTS, Role.TUNED)
        }
        return {role: _fit(str(text)) for role, text in texts.items() if text is not None}

    @cached_property
    def pinned(self) -> list[mc.MMPP]:
        """The aggregated process of each pinned attempt."""
        pins = self.workspace.pins
        return [_aggregate(self.mmpp, pin["sets"], pin["order"]).process for pin in pins]

    def compared(self, *, everything: bool = False) -> dict[Role, mc.MAP]:
        """The original, its aggregation, and the overlays that are switched on, or all of them."""
        processes: dict[Role, mc.MAP] = {Role.ORIGINAL: self.original}
        overlays = [Role.POISSON, *self.fits]
        if isinstance(self.original, mc.MMPP):
            processes[Role.AGGREGATED] = self.aggregated
            overlays.insert(0, Role.HEFFES)
        for role in overlays:
            if everything or role.name.lower() in self.view.overlays:
                processes[role] = self.fits.get(role) or rival(self.original, role)
        if self.pinned:
            processes[Role.PINNED] = self.pinned[-1]
        return {role: processes[role] for role in _ROLES if role in processes}

    def tabled(self) -> dict[Role, mc.MAP]:
        """A table's rows: everything, but no aggregation while nothing is merged."""
        processes = self.compared(everything=True)
        if self.aggregated is self.original:
            processes.pop(Role.AGGREGATED, None)
        return processes


@shared_cache(lambda aggregation: footprint(aggregation.process) * 8)
def _aggregate(process: mc.MMPP, sets: str, order: Order) -> Aggregation:
    return mc.aggregate(process, sets, order=order)


@shared_cache(lambda process: footprint(process) * 8)
def _fit(text: str) -> mc.MAP:
    return narrowest(model_from_json(text))


@shared_cache(lambda _: 2**23)
def rival(process: mc.MAP, role: Role) -> mc.MMPP:
    """Heffes' fit to `process`, or the Poisson process with its mean rate."""
    if role is Role.HEFFES:
        return mc.heffes(process)
    return mc.poisson(process.mean_rate, unit=process.unit)
