"""The link that a workspace describes. An absent field takes its default, and times are in ms."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from functools import cached_property, lru_cache

import mmpp_core as mc
from mmpp_core.checks import positive_number, quoted, whole_number
from mmpp_core.errors import InputError
from mmpp_core.files import reading_of_text
from mmpp_core.models import MOST_LINES, narrowest, per_second, require_arrivals
from mmpp_core.planning import LinkTarget, SharedLink, sending_time
from mmpp_views.figures.theme import Role
from mmpp_views.workspace.models import modulated
from mmpp_views.workspace.scene import Scene

PATHS = ("multiplexer",)
UNIT = "ms"
CHOICES = {
    "source": {"voice": "Voice line", "states": "N-state source"},
    "model": {"on-off": Role.ON_OFF.label, "two-state": Role.TWO_STATE.label},
    "target": {"wait": "Wait", "overflow": "Overflow"},
}
NUMBERS = {
    "interval": ("The packet interval", 1e-6, 1e6),
    "talk": ("The talk spurt", 1e-6, 1e9),
    "silence": ("The silence", 1e-6, 1e9),
    "size": ("The packet size", 1, 1e9),
    "link": ("The link rate", 1e-6, 1e7),
    "data": ("The data traffic", 0, 1e10),
    "data_size": ("The packet size", 1, 1e9),
    "wait": ("The wait", 1e-6, 1e7),
    "share": ("The share", 1e-12, 0.5),
    "count": ("The number of sources", 1, 1e6),
    "buffer": ("The buffer", 1, 1e6),
}
"""Each number's name and range."""
WHOLE = ("count", "buffer")

MOST_SOURCE_STATES = 20


@dataclass(frozen=True)
class Case:
    """The defaults are Heffes and Lucantoni's lines and link, with the model that is truest."""

    source: str = "voice"
    model: str = "on-off"
    interval: float = 16
    talk: float = 352
    silence: float = 650
    matrices: str = "Q = [-0.02 0.02 0;\n  0.04 -0.06 0.02;\n  0 0.04 -0.04];\nrates = [0 0.2 0.6]"
    count: int = 120
    size: float = 64
    """In bytes: fixed for voice, and otherwise the mean of an exponential size."""
    link: float = 1.536
    """In Mb/s."""
    data: float = 0
    """Poisson traffic beside the sources, in kb/s."""
    data_size: float = 50
    target: str = "wait"
    wait: float = 10
    buffer: int = 200
    share: float = 1e-3

    @classmethod
    def read(cls, description: Mapping[str, object]) -> "Case":
        given = {f.name: description[f.name] for f in fields(cls) if f.name in description}
        case = cls(**{name: _checked(name, value) for name, value in given.items()})  # type: ignore[arg-type]
        case.sender  # noqa: B018, since building it checks it.
        return case

    @property
    def voice(self) -> bool:
        return self.source == "voice"

    @property
    def noun(self) -> str:
        return "line" if self.voice else "source"

    @property
    def sender(self) -> mc.VoiceLine | mc.MMPP:
        """One source."""
        if self.voice:
            return voice_line(self.interval, self.talk, self.silence)
        return source_of_text(self.matrices)

    @property
    def two_state(self) -> bool:
        return self.voice and self.model == "two-state"

    @cached_property
    def traffic(self) -> SharedLink:
        """The fields as the library's link. Beside N-state sources, data has their packet size."""
        data_bytes = self.data_size if self.voice else self.size
        return SharedLink.of_packets(
            self.sender,
            self.size,
            sending_time(self.size, 1000 * self.link, UNIT) or 0.0,
            fixed_size=self.voice,
            data_rate=self.data / (8 * data_bytes),  # A kb/s is a bit in a ms.
            data_bytes=data_bytes,
            two_state=self.two_state,
        )

    def with_count(self, count: int) -> "Case":
        return replace(self, count=count)

    @property
    def goal(self) -> LinkTarget:
        if self.target == "wait":
            return LinkTarget(self.share, wait=self.wait)
        return LinkTarget(self.share, buffer=self.buffer)

    @property
    def load(self) -> float:
        return self.traffic.load(self.count)

    @property
    def stable(self) -> bool:
        return self.load < 1 - 1e-9

    @property
    def most_stable(self) -> int:
        """The most sources that do not overload the link."""
        return max(math.ceil(self.traffic.count_at(1 - 1e-9)) - 1, 0)

    def exact(self, count: int) -> bool:
        """Whether so many sources have few enough lumped states to be solved."""
        return self.traffic.states(count) <= self.traffic.most_states(self.goal)

    def check_room(self) -> None:
        """Refuse to fill a link that has room for more lines than the two-state fit takes."""
        if self.two_state and self.most_stable > MOST_LINES:
            raise InputError(
                f"This link has room for {self.most_stable:,} lines, and the two-state fit takes "
                f"at most {MOST_LINES:,}. Choose the on-off model for an estimate."
            )

    def check_model(self) -> None:
        """Refuse a line that its model cannot stand for."""
        self.traffic.classes(1)


def case_of(scene: Scene) -> Case:
    return Case.read(scene.workspace.multiplexer)


def checked_number(value: object, words: str, low: float, high: float, *, whole: bool) -> float:
    """A field's number, which `words` name, if it is in its range."""
    if low == 0 and type(value) in (int, float) and value == 0:
        return 0
    number = (
        whole_number(value, words, minimum=int(low)) if whole else positive_number(value, words)
    )
    if not low <= number <= high:
        raise InputError(
            f"{words} is {quoted(value)}, but the page takes {low:g} to {high:g}. "
            "Give a number in that range."
        )
    return number


def _checked(name: str, value: object) -> object:
    if name in NUMBERS:
        return checked_number(value, *NUMBERS[name], whole=name in WHOLE)
    if not isinstance(value, str) or value not in CHOICES.get(name, [value]):
        raise InputError(f"The work is damaged: the multiplexer's {name} cannot be read.")
    return value


def voice_line(interval: float, talk: float, silence: float) -> mc.VoiceLine:
    try:
        return mc.VoiceLine(interval=interval, mean_talk=talk, mean_silence=silence, unit=UNIT)
    except InputError as error:
        words = str(error).replace("mean_talk", NUMBERS["talk"][0])
        raise InputError(words.replace("mean_silence", NUMBERS["silence"][0])) from None


@lru_cache(maxsize=64)
def source_of_text(text: str) -> mc.MMPP:
    process = modulated(require_arrivals(reading_of_text(text).process))
    if process.n_states > MOST_SOURCE_STATES:
        raise InputError(
            f"This has {process.n_states:,} states, and the limit for one source is "
            f"{MOST_SOURCE_STATES}. Reduce it on the Aggregate page first."
        )
    if not (in_a_second := per_second(process.unit or UNIT)):
        raise InputError(
            f"The time unit is {quoted(process.unit)}, whose length is not known. Give the rates "
            "per ms, s, min or h."
        )
    span = 1000 / in_a_second
    return modulated(narrowest(mc.MMPP(process.generator / span, process.rates / span, unit=UNIT)))
