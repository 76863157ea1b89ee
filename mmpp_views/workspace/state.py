"""The workspace: all of a user's work as one versioned JSON value, which lives in the browser.

`Workspace.read` checks a value that the browser sent and fills in what it lacks, so a field can be
added without a new version as long as its default means what its absence did.
"""

from collections.abc import Collection, Mapping
from dataclasses import asdict, dataclass, field
from typing import Any

import mmpp_core as mc
from mmpp_core.errors import InputError
from mmpp_core.reduction import STATE_ORDERS, Order
from mmpp_views.workspace.views import Place, Settings

VERSION = 1
FIRST_EXAMPLE = "voice-134"

ORDERS: tuple[Order, ...] = ("high-first", "ascending")
EXTRAS = ("probabilities", "rates")
OVERLAYS = ("heffes", "poisson", "moments", "tuned")
MOST_BUDGET = 16
MOST_PINS = 3
CUSTOMERS = {"1 million": 10**6, "10 million": 10**7, "100 million": 10**8}

Json = dict[str, Any]

# The fields of a view that take any value of a type, and those that take one of a list.
_TYPES = {"selected": int, "source_class": int, "log_scale": bool, "by_queue": bool, "steps": dict}
_TYPES |= dict.fromkeys(("tab", "descriptor", "measure", "estimate", "length", "study"), str)
_CHOICES = {
    "state_order": [*STATE_ORDERS],
    "budget": [str(n + 1) for n in range(MOST_BUDGET)],
    "customers": [*CUSTOMERS],
    "packets": [*CUSTOMERS],
}


@dataclass(frozen=True)
class View:
    """How the work is shown. A change of view is not a step to undo."""

    selected: int | None = None
    """A state of the selected set."""
    zoom: tuple[float, float] | None = None
    state_order: str = "level"
    """Of the plot of arrival fractions, if the model is not birth-death."""
    log_scale: bool = False
    extras: tuple[str, ...] = ()
    overlays: tuple[str, ...] = ()
    tab: str = "selection"
    descriptor: str = "variance_time"
    budget: str = "4"
    """How many states to suggest, as its control holds it."""
    by_queue: bool = True
    measure: str = "wait"
    steps: Json | None = None
    """What the last Suggest, Grow or Shrink did."""
    length: str = "at-least"
    estimate: str = "count_spectrum"
    """The Data page's second curve."""
    customers: str = "10 million"
    """The length of the Queue page's check by simulation."""
    packets: str = "10 million"
    """That of the Multiplexer page's runs."""
    study: str = "link"
    """The Multiplexer page's tab."""
    source_class: int = 0
    """The class of sources that its form shows."""
    burstiness: Settings = field(default_factory=Settings)
    learn: Place = field(default_factory=Place)

    @classmethod
    def read(cls, value: object) -> "View":
        """Whatever is amiss in a view falls back to its default: no work is in it."""
        given = value if isinstance(value, Mapping) else {}
        kept: Json = {name: given[name] for name in _TYPES if type(given.get(name)) is _TYPES[name]}
        kept |= {name: given[name] for name in _CHOICES if given.get(name) in _CHOICES[name]}
        return cls(
            **kept,
            zoom=_interval(given.get("zoom")),
            extras=_some_of(given.get("extras"), EXTRAS),
            overlays=_some_of(given.get("overlays"), OVERLAYS),
            burstiness=Settings.read(given.get("burstiness")),
            learn=Place.read(given.get("learn")),
        )


@dataclass(frozen=True)
class Workspace:
    model: Json
    """Says how to build the model: see `mmpp_views.workspace.models`."""
    sets: str = ""
    order: Order = ORDERS[0]
    queue: Json = field(default_factory=dict)
    """Says how to build the queue: see `mmpp_views.workspace.queue`."""
    fits: Json = field(default_factory=dict)
    """Small models to overlay, as the text of their JSON: "tuned" and "moments". "tuning" is
    as `mmpp_views.workspace.tuned` describes."""
    trace: Json = field(default_factory=dict)
    """The user's file, how to read it, and its fit: see `mmpp_views.pages.data.source`."""
    multiplexer: Json = field(default_factory=dict)
    """The link to size: see `mmpp_views.pages.multiplexer.case`."""
    size: Json = field(default_factory=dict)
    """The Size page's question: see `mmpp_views.pages.size.form`."""
    mix: Json = field(default_factory=dict)
    """Classes of sources on a link: see `mmpp_views.pages.multiplexer.classes.mix`."""
    exercise: Json = field(default_factory=dict)
    """What a lecturer asks of this model and queue: see `mmpp_views.pages.exercise.task`."""
    pins: list[Json] = field(default_factory=list)
    """Earlier attempts at this model, each its "sets" and "order". The latest is last."""
    shelf: list[Json] = field(default_factory=list)
    """The work on each model that is not open, the latest last: its "model", and any of its "sets",
    "order", "queue", "pins" and "fits". `assets/shelf.js` fills it and bounds it."""
    view: View = field(default_factory=View)

    @classmethod
    def first(cls) -> "Workspace":
        """The worked example that a newcomer sees."""
        partition = mc.example(FIRST_EXAMPLE).partition
        return cls(
            model={"kind": "example", "name": FIRST_EXAMPLE},
            sets=str(partition),
            view=View(selected=partition.sets[1].first),
        )

    @classmethod
    def read(cls, value: object) -> "Workspace":
        if not isinstance(value, Mapping) or type(value.get("version")) is not int:
            raise InputError("This is not MMPP Explorer's work: it has no version number.")
        if value["version"] != VERSION:
            raise InputError(
                f"The work has format version {value['version']}, and this release reads "
                f"version {VERSION}. Update MMPP Explorer to open it."
            )
        model, sets = value.get("model"), value.get("sets", "")
        order = value.get("order", cls.order)
        if not isinstance(model, dict) or not isinstance(sets, str) or order not in ORDERS:
            raise InputError("The work is damaged: its model, sets or order cannot be read.")
        queue, fits = value.get("queue", {}), value.get("fits", {})
        if not isinstance(queue, dict) or not isinstance(fits, dict):
            raise InputError("The work is damaged: its queue or tuned model cannot be read.")
        return cls(
            model=model,
            sets=sets,
            order=order,
            queue=queue,
            fits=fits,
            trace=trace if isinstance(trace := value.get("trace"), dict) else {},
            multiplexer=link if isinstance(link := value.get("multiplexer"), dict) else {},
            size=size if isinstance(size := value.get("size"), dict) else {},
            mix=mix if isinstance(mix := value.get("mix"), dict) else {},
            exercise=task if isinstance(task := value.get("exercise"), dict) else {},
            pins=_pins(value.get("pins")),
            shelf=_shelf(value, model),
            view=View.read(value.get("view")),
        )

    def to_json(self) -> Json:
        return {"version": VERSION, **asdict(self)}

    def work_on(self, model: Json) -> "Workspace | None":
        """What has been done on `model`, whether it is open or on the shelf."""
        if same_model(model, self.model):
            return self
        kept = (work for work in reversed(self.shelf) if same_model(work["model"], model))
        work = next(kept, None)
        return None if work is None else Workspace.read(work | {"version": VERSION})


def same_model(first: Json, second: Json) -> bool:
    """A new title does not make another model."""
    return first | {"title": None} == second | {"title": None}


def _shelf(value: Mapping[str, Any], open_model: Json) -> list[Json]:
    """Work from before the shelf has one such model, under "own"."""
    given = value.get("shelf", [value.get("own")])
    works = [work for work in given if isinstance(work, dict)] if isinstance(given, list) else []
    return [
        work
        for work in works
        if isinstance(work.get("model"), dict) and not same_model(work["model"], open_model)
    ]


def _pins(value: object) -> list[Json]:
    given = [pin for pin in value if isinstance(pin, dict)] if isinstance(value, list) else []
    whole = [
        pin for pin in given if isinstance(pin.get("sets"), str) and pin.get("order") in ORDERS
    ]
    return whole[-MOST_PINS:]


def _some_of(value: object, allowed: Collection[str]) -> tuple[str, ...]:
    chosen = value if isinstance(value, list | tuple) else ()
    return tuple(name for name in allowed if name in chosen)


def _interval(value: object) -> tuple[float, float] | None:
    match value:
        case [int() | float() as low, int() | float() as high] if -1 <= low < high <= 1e9:
            return float(low), float(high)
    return None
