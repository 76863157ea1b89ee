"""Colours, line styles and fonts. A colour means one thing everywhere."""

from dataclasses import dataclass
from enum import Enum

FONT = "system-ui, -apple-system, 'Segoe UI', Roboto, 'Liberation Sans', Arial, sans-serif"

_BLUE = ("#1c64d1", "#6cb0ff")
_BROWN = ("#7a4a1e", "#d2b08c")
_BAND = 6.0


class Role(Enum):
    """What a curve shows, in the order of a table's rows.

    Line styles differ too, for projectors and colour-blind readers. The reference that others are
    judged by is a wide, pale band, so that a curve that lies on it still shows.
    """

    ORIGINAL = ("Original", *_BLUE, "solid", _BAND)
    TRACE = ("Trace", *_BLUE, "solid", _BAND)
    REAL = ("Real lines", "#1b2330", "#e3e7ee", "solid", _BAND)
    EXCISED = ("Excised process", *_BROWN, "solid", _BAND)
    ON_OFF = ("On-off model", *_BLUE, "solid", 2.0)
    """The original, where it is itself judged against real lines."""
    TRANSFORMED = ("Transformed", *_BROWN, "solid", 2.5)
    """A process or a trace after thinning, spreading and the like."""
    AGGREGATED = ("Aggregated", "#d9500b", "#ff9d4d", "7px,5px", 2.5)
    PINNED = ("Pinned", "#d6248c", "#ff7ac2", "16px,5px", 2.0)
    HEFFES = ("Heffes' fit", "#0b8a63", "#3ddba8", "9px,3px,2px,3px", 2.0)
    MOMENTS = ("Moment match", "#8a6d00", "#e6cf5c", "4px,3px", 2.0)
    TUNED = ("Tuned model", "#7420c9", "#b98aff", "solid", 2.0)
    FITTED = ("Fitted model", "#2c7a0b", "#86dd55", "solid", 2.0)
    TWO_STATE = ("Two-state fit", "#087f99", "#4fd5ec", "12px,4px", 2.5)
    VARIANT = ("Two-state variant", "#0b4a4f", "#c2f5ee", "4px,3px", 2.0)
    RENEWAL = ("Renewal model", "#5f7a00", "#c6e34a", "6px,3px,2px,3px,2px,3px", 2.0)
    DATA = ("Data packets", "#861a4a", "#f2b3cf", "5px,2px", 2.0)
    ESTIMATE = ("Estimate", "#14286e", "#d3defc", "10px,3px,2px,3px", 2.0)
    MILDEST = ("Mildest", "#b08298", "#97718a", "3px,2px", 2.0)
    MILD = ("Mild", "#8f5c76", "#b893aa", "7px,3px", 2.0)
    HARSH = ("Harsh", "#683a52", "#d9b9cb", "14px,3px", 2.0)
    HARSHEST = ("Harshest", "#3b1a2c", "#f7e3ee", "solid", 2.5)
    """These four are one family of sources, so they are shades of one hue."""
    POISSON = ("Poisson", "#6b7280", "#a5adba", "2px,3px", 2.0)
    TARGET = ("Target", "#c22525", "#ff8f8f", "solid", 1.0)

    def __init__(self, label: str, light: str, dark: str, dash: str, width: float) -> None:
        self.label, self.light, self.dark, self.dash, self.width = label, light, dark, dash, width

    __hash__ = object.__hash__  # Enum's own runs in Python, and a drag looks up many roles.

    @property
    def is_reference(self) -> bool:
        return self.width == _BAND


@dataclass(frozen=True)
class _Colour:
    """An attribute of a `Look`, which reads as one of two colours."""

    light: str
    dark: str

    def __get__(self, look: "Look | None", _owner: type) -> str:
        return self.dark if look and look.dark else self.light


@dataclass(frozen=True)
class Look:
    """The screen that a figure is drawn for."""

    dark: bool = False
    narrow: bool = False
    large: bool = False
    """For a projector: large type and thick lines."""
    snug: bool = False
    """A small laptop or a tablet, on which panels side by side have little room."""

    page = _Colour("#f3f5f8", "#14171c")
    surface = _Colour("#ffffff", "#1e222a")
    ink = _Colour("#1b2330", "#e3e7ee")
    muted = _Colour("#566070", "#a5adba")
    grid = _Colour("#e8ebf0", "#2e343f")
    border = _Colour("#d8dde5", "#3a414e")
    accent = _Colour("#3d6572", "#8fb8c4")
    """For a quantity on a second axis."""
    good = _Colour("#1f7a35", "#69db7c")
    fair = _Colour("#8a6100", "#ffd43b")
    bad = _Colour("#c22525", "#ff8f8f")

    def colour(self, role: Role) -> str:
        return role.dark if self.dark else role.light


LIGHT = Look()

MANTINE_THEME = {
    "fontFamily": FONT,
    "primaryColor": "blue",
    "primaryShade": 8,
    "defaultRadius": "md",
    "respectReducedMotion": True,
}


def translucent(colour: str, opacity: float) -> str:
    """A "#rrggbb" colour with an opacity.

    >>> translucent("#ff8000", 0.5)
    'rgba(255,128,0,0.5)'
    """
    red, green, blue = bytes.fromhex(colour[1:])
    return f"rgba({red},{green},{blue},{opacity})"


def css_variables() -> str:
    """The palette as CSS, so that the style sheets repeat no colour."""
    names = ("page", "surface", "ink", "muted", "grid", "border", "good", "fair", "bad")
    rules = []
    for scheme, look in (("light", LIGHT), ("dark", Look(dark=True))):
        colours = {name: getattr(look, name) for name in names}
        colours |= {role.name.lower(): look.colour(role) for role in Role}
        body = "".join(f"--{name}:{colour};" for name, colour in colours.items())
        rules.append(f"html[data-mantine-color-scheme={scheme}]{{{body}}}")
    return "".join(rules)
