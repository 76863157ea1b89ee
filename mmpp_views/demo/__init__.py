"""A live demo: one HTML file in which edges can be dragged, with no server."""

import os
from collections.abc import Iterable
from dataclasses import dataclass, field
from html import escape

import mmpp_core as mc
from mmpp_core.checks import quoted
from mmpp_core.errors import InputError
from mmpp_core.files import open_file
from mmpp_core.models import require_service
from mmpp_core.progress import Progress, unheard
from mmpp_core.queues import QueueSetup
from mmpp_core.reduction import Bands, Order
from mmpp_views.demo import page, positions, results
from mmpp_views.demo.positions import Subject
from mmpp_views.workspace.models import modulated
from mmpp_views.workspace.queue import FIRST_LOAD
from mmpp_views.workspace.state import View

MAX_TITLE, MAX_CAPTION = 120, 2000
MOST_BYTES = 9_900_000


@dataclass(frozen=True)
class LiveDemo:
    """A page that needs no server. At the end of a notebook's cell, it displays inline.

    Attributes
    ----------
    html
        The whole file.
    edges
        Those that move, where they start, named as `live_demo` takes them.
    partitions
        The text of each partition whose results it holds.
    summary
        How far the edges move, and by what steps.
    warnings
        Every reason to doubt the figures that it opens with. It shows them too.
    """

    html: str = field(repr=False)
    edges: tuple[int, ...]
    partitions: tuple[str, ...] = field(repr=False)
    summary: str
    warnings: tuple[str, ...]

    def write_html(self, path: str | os.PathLike[str]) -> None:
        """Write the file."""
        with open_file(path, "wb") as file:
            file.write(self.html.encode())

    def _repr_html_(self) -> str:
        """In a frame, so that the notebook's styles and scripts stay apart from the demo's."""
        return (
            '<iframe title="Live demo" sandbox="allow-scripts" width="100%" height="900" '
            f'style="border:0" srcdoc="{escape(self.html)}"></iframe>'
        )


def live_demo(
    process: mc.MAP,
    sets: str | mc.Partition,
    *,
    service: mc.Service | QueueSetup | None = None,
    edges: int | Iterable[int] | None = None,
    title: str = "",
    caption: str = "",
    by: str | None = None,
    order: Order = "high-first",
    progress: Progress | None = None,
) -> LiveDemo:
    """A page in one file, on which one or two edges of the sets can be dragged.

    It holds the curves and the errors at up to 10,000 positions, in under 10 MB. If there are more,
    or they would take over about a minute, they are thinned, and the edges snap to those held.

    Parameters
    ----------
    process
        An MMPP.
    sets
        The partition that it opens with, or its text such as "0-39:1, 40-82:2, 83-134:1".
    service
        The service time of a single server, or a whole `mmpp_core.queues.QueueSetup`. By default it
        is deterministic, at a load of 0.8.
    edges
        One or two, each named by the first state on its right, or at the far end by the number of
        states. By default, the two nearest to the middle of the arrivals.
    title, caption
        Plain text, of up to 120 and 2,000 characters.
    by
        The row in which the states of a general MMPP stand, as in `sweep_edge`. By default, the one
        that gives the sets the fewest edges.
    order
        Which state of a pair comes first, as in `aggregate`.
    progress
        Is called now and then with the share that is done.

    Returns
    -------
    The demo, to display in a notebook or to save with `write_html`.

    Examples
    --------
    >>> import mmpp_core as mc
    >>> live_demo(mc.on_off(6, 1.0, 3.0, 5.0), "0-1:2, 2-6:1").summary
    'The edge at 2 moves from 1 to 6, one state at a time: 6 partitions.'
    """
    mmpp = modulated(process)
    by = positions.neatest_row(mmpp, sets) if by is None else by
    if not isinstance(service, QueueSetup):
        usual = mc.Deterministic(FIRST_LOAD / mmpp.mean_rate)
        service = QueueSetup(usual if service is None else require_service(service))
    subject = Subject(mmpp, Bands(mmpp, sets, by).partition, service, order, View(state_order=by))
    return demo_of(subject, edges, title, caption, progress or unheard)


def demo_of(
    subject: Subject,
    edges: int | Iterable[int] | None,
    title: str,
    caption: str,
    progress: Progress,
) -> LiveDemo:
    """As `live_demo`, with the plot of arrival fractions as the subject's view has it."""
    title = " ".join(_plain(title, "title", MAX_TITLE).split())
    caption = _plain(caption, "caption", MAX_CAPTION)
    subject.queue.require_stable(subject.process)
    grid, found = results.solve(subject, positions.grid_of(subject, edges), progress)
    while True:
        held = [found.spots[place] for place in grid.places]
        html = page.document(subject, grid, found, held, title or "Drag an edge", caption)
        if len(html.encode()) <= MOST_BYTES:
            break
        grid = grid.thinned()
    partitions = tuple(spot.frame["sets"] for spot in held if spot.frame)
    summary = grid.in_words(subject, len(partitions))
    warnings = tuple(filter(None, [*found.cautions, found.doubts]))
    moving = tuple(subject.names[edge] for edge in grid.start)
    return LiveDemo(html, moving, partitions, summary, warnings)


def _plain(text: object, name: str, longest: int) -> str:
    """Without the characters that a page cannot show."""
    if not isinstance(text, str):
        raise InputError(f"The {name} is {quoted(text)}, but it must be text. Put it in quotes.")
    if len(text) > longest:
        raise InputError(
            f"The {name} has {len(text):,} characters, and its limit is {longest:,}. Shorten it."
        )
    return text.encode(errors="replace").decode().replace("\0", "").strip()
