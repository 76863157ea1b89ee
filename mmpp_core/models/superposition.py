"""Independent classes of sources, kept apart so that their joint generator is never needed."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property, reduce
from weakref import WeakKeyDictionary

from mmpp_core import display
from mmpp_core.checks import quoted
from mmpp_core.errors import InputError
from mmpp_core.formats import count_text
from mmpp_core.limits import MAX_BIRTH_DEATH_STATES, MAX_CLASSES, MAX_GENERAL_STATES
from mmpp_core.models.constructions import poisson, superpose
from mmpp_core.models.processes import MAP, BirthDeathMMPP, narrowest, require_arrivals

_FACTORS: WeakKeyDictionary[MAP, list[BirthDeathMMPP]] = WeakKeyDictionary()


@dataclass(frozen=True, eq=False, repr=False, init=False)
class Superposition:
    """The arrivals of several independent processes together, however many states they make.

    The descriptors, `simulate`, `simulate_queue`, `reduce` and `write_model` work from the classes
    alone. Anything else, such as `solve_queue`, takes the `joint` process, while that is small.

    Parameters
    ----------
    classes
        From 1 to 100 processes in one time unit, such as one `on_off` for each kind of source. A
        superposition among them gives its own classes.

    Examples
    --------
    >>> from mmpp_core import on_off
    >>> Superposition([on_off(50, 1, 4, 1.0), on_off(50, 100, 900, 2.0)])
    <Superposition: 2 classes, 2,601 states, mean rate 20>
    """

    classes: tuple[MAP, ...]

    def __init__(self, classes: "Iterable[MAP | Superposition]") -> None:
        if isinstance(classes, str) or not isinstance(classes, Iterable):
            raise InputError(
                f"classes is {quoted(classes)}, but it must be a list of processes, such as "
                "[on_off(50, 1, 4, 1.0), poisson(2.0)]."
            )
        found: list[MAP] = []
        for each in classes:
            found += each.classes if isinstance(each, Superposition) else [require_arrivals(each)]
            if len(found) > MAX_CLASSES:
                raise InputError(
                    f"There are more than {MAX_CLASSES} classes, which is the limit. Make one "
                    "class of the sources that are alike, with on_off or identical."
                )
        if not found:
            raise InputError("classes is empty. Give at least one process, such as an on_off.")
        units = [(index, each.unit) for index, each in enumerate(found) if each.unit]
        for index, unit in units:
            if unit != units[0][1]:
                raise InputError(
                    f"Class {units[0][0]} counts time in {units[0][1]!r} and class {index} in "
                    f"{unit!r}. Give the rates of all classes in one unit."
                )
        object.__setattr__(self, "classes", tuple(found))

    @property
    def unit(self) -> str:
        """The name of the time unit, if any class has one."""
        return max(each.unit for each in self.classes)

    @property
    def n_states(self) -> int:
        """The number of joint states: the product of the classes'."""
        return math.prod(each.n_states for each in self.classes)

    @cached_property
    def mean_rate(self) -> float:
        """Arrivals in a unit of time: the sum of the classes'."""
        return math.fsum(each.mean_rate for each in self.classes)

    @property
    def is_small(self) -> bool:
        """Whether the `joint` process is within the limit on states."""
        chains = [each for each in self.classes if each.n_states > 1]
        birth_death = len(chains) == 1 and isinstance(chains[0], BirthDeathMMPP)
        return self.n_states <= (MAX_BIRTH_DEATH_STATES if birth_death else MAX_GENERAL_STATES)

    @cached_property
    def joint(self) -> MAP:
        """The same arrivals as one process, by `superpose`. It is refused unless `is_small`."""
        if not self.is_small:
            raise InputError(
                f"These {len(self.classes)} classes have {count_text(self.n_states)} joint states, "
                f"and this needs their generator, for which the limit is {MAX_GENERAL_STATES:,}. "
                "Use reduce to get a small model that stands for them, or simulate them."
            )
        joint = narrowest(reduce(superpose, self.classes))
        chains = [each for each in self.classes if isinstance(each, BirthDeathMMPP)]
        if len(chains) == len(self.classes) and not isinstance(joint, BirthDeathMMPP):
            _FACTORS[joint] = chains
        return joint

    def __repr__(self) -> str:
        classes = "1 class" if len(self.classes) == 1 else f"{len(self.classes)} classes"
        states = "1 state" if self.n_states == 1 else f"{count_text(self.n_states)} states"
        per = f" per {self.unit}" if self.unit else ""
        return f"<Superposition: {classes}, {states}, mean rate {self.mean_rate:.6g}{per}>"

    _repr_html_ = display.superposition


Stream = MAP | Superposition
"""Whatever has exact curves, and can be simulated."""


def classes_of(stream: Stream) -> tuple[MAP, ...]:
    """A superposition's classes. Any other process is one class."""
    return stream.classes if isinstance(stream, Superposition) else (stream,)


def birth_death_factors(process: MAP) -> list[BirthDeathMMPP]:
    """The classes whose `joint` process this is, if all are birth-death. Otherwise none."""
    return _FACTORS.get(process, [])


def among_the_rest(mix: Superposition, index: int) -> MAP:
    """One class, with Poisson arrivals in place of all the others."""
    rest = math.fsum(each.mean_rate for k, each in enumerate(mix.classes) if k != index)
    return narrowest(superpose(mix.classes[index], poisson(rest)) if rest else mix.classes[index])
