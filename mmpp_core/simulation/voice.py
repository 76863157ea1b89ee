"""Simulation of real voice lines, alone or with Poisson data on one link."""

import math
from dataclasses import dataclass
from numbers import Real

import numpy as np

from mmpp_core import display
from mmpp_core.checks import FloatArray, positive_number, quoted, whole_number
from mmpp_core.errors import InputError
from mmpp_core.limits import check_event_count
from mmpp_core.models import Service, Trace, VoiceLine
from mmpp_core.models.service import require_service
from mmpp_core.models.station import FULL_LOAD
from mmpp_core.models.voice import checked_lines, require_line
from mmpp_core.progress import Progress
from mmpp_core.simulation import cautions
from mmpp_core.simulation.arrivals import seeded_rng
from mmpp_core.simulation.cautions import MOST_CUSTOMERS
from mmpp_core.simulation.estimates import BATCHES, SampledDistribution
from mmpp_core.simulation.histogram import Histogram

PACKETS = 5_000_000
_WINDOW = 1 << 15  # packets that are made at once
_FEWEST_PACKETS = 1_000
_ENOUGH_TIME_CONSTANTS = 100


class _Lines:
    """Lines in the steady state. Each renews at a packet, so its next one is all its state."""

    def __init__(self, line: VoiceLine, lines: int, rng: np.random.Generator) -> None:
        self._line, self._rng = line, rng
        talking = rng.random(lines) < line.activity
        silent = line.interval + rng.exponential(line.mean_silence, lines)
        self.next = np.where(talking, rng.uniform(0, line.interval, lines), silent)

    def advance(self, length: float) -> FloatArray:
        """The sorted times of the packets in the next window, from its start."""
        line, rng, pieces = self._line, self._rng, [np.empty(0)]
        spurts = 1 + int(1.1 * length / (line.mean_talk + line.mean_silence))
        while (due := np.flatnonzero(self.next < length)).size:
            sizes = rng.geometric(line.pause_probability, (len(due), spurts))
            cycles = sizes * line.interval + rng.exponential(line.mean_silence, sizes.shape)
            edges = np.cumsum(np.c_[self.next[due], cycles], axis=1)
            starts = edges[:, :-1]
            sent = np.ceil((length - starts) / line.interval).clip(0, sizes).astype(np.intp)
            unsent = np.where(sent < sizes, starts + sent * line.interval, np.inf)
            self.next[due] = np.minimum(unsent.min(axis=1), edges[:, -1])
            counts = sent.ravel()
            places = np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)
            pieces.append(np.repeat(starts.ravel(), counts) + places * line.interval)
        self.next -= length
        return np.sort(np.concatenate(pieces).clip(max=length))


def simulate_voice(
    line: VoiceLine, lines: int, arrivals: int, *, seed: int = 0, progress: Progress | None = None
) -> Trace:
    """The packets of independent voice lines, evenly spaced within a talk spurt.

    Parameters
    ----------
    line, lines
        One line, and how many there are.
    arrivals
        The number of packets, 2 or more.
    seed
        The same seed gives the same trace, and a longer run from it extends a shorter.
    progress
        Called with the fraction done. An exception that it raises cancels the run.

    Returns
    -------
    The trace. Its first packet, at time 0, is an arbitrary one in the steady state.

    Examples
    --------
    >>> round(simulate_voice(VoiceLine(), 100, 200_000).mean_rate, 1)
    2.2
    """
    line, lines = require_line(line), checked_lines(lines)
    arrivals = whole_number(arrivals, "arrivals", minimum=2)
    check_event_count(arrivals)
    source = _Lines(line, lines, seeded_rng(seed))
    source.next[0] = 0.0
    length = max(_WINDOW, lines) / (lines * line.mean_rate)
    gaps, done, last = np.empty(arrivals), 0, 0.0
    while done < arrivals:
        times = source.advance(length)[: arrivals - done]
        gaps[done : done + len(times)] = np.diff(times, prepend=last)
        done, last = done + len(times), (times[-1] if len(times) else last) - length
        if progress:
            progress(done / arrivals)
    return Trace.from_gaps(gaps[1:], unit=line.unit)


@dataclass(frozen=True, eq=False)
class VoiceSimulation:
    """What a run of `simulate_voice_queue` saw, which has an example.

    Attributes
    ----------
    wait, voice_wait, data_wait
        The waits of all packets, of voice and of data, each with `mean()`, `std()`, `sf(x)` and
        `ppf(q)`. `data_wait` is None if the run had no data packet.
    load
        The work offered to the server in a unit of time.
    warnings
        The reasons to doubt the figures, as sentences.
    unit
        The unit of time.
    """

    wait: SampledDistribution
    voice_wait: SampledDistribution
    data_wait: SampledDistribution | None
    load: float
    warnings: tuple[str, ...]
    unit: str

    def _repr_html_(self) -> str:
        return display.voice_simulation(self)


def simulate_voice_queue(
    line: VoiceLine,
    lines: int,
    service: Service,
    *,
    data_rate: float = 0.0,
    data_service: Service | None = None,
    packets: int = PACKETS,
    seed: int = 0,
    progress: Progress | None = None,
) -> VoiceSimulation:
    """Simulate voice lines and Poisson data at one first-come, first-served server.

    Parameters
    ----------
    line, lines
        One line, and how many there are.
    service
        The time to send a voice packet, in the line's unit.
    data_rate, data_service
        The rate of data packets, and the time to send one, which by default is `service`.
    packets
        About so many are measured, after a warm-up of a tenth as many.
    seed
        The same seed gives the same run.
    progress
        Called with the fraction done. An exception that it raises cancels the run.

    Returns
    -------
    The waits of voice, of data and of all packets, with 95% confidence intervals.

    Examples
    --------
    >>> from mmpp_core import Deterministic
    >>> run = simulate_voice_queue(VoiceLine(), 80, Deterministic(1 / 3), packets=1_000_000)
    >>> round(run.voice_wait.mean().value, 2)
    0.22
    """
    from mmpp_core.simulation.loops import lindley

    line, lines, service = require_line(line), checked_lines(lines), require_service(service)
    data_service = service if data_service is None else require_service(data_service)
    if not (isinstance(data_rate, Real) and data_rate == 0):
        data_rate = positive_number(data_rate, "data_rate")
    packets = whole_number(packets, "packets", minimum=_FEWEST_PACKETS)
    if packets > MOST_CUSTOMERS:
        raise InputError(
            f"packets is {quoted(packets)}, and the limit is {MOST_CUSTOMERS:,}. Use fewer."
        )
    voice_rng, data_rng, service_rng = seeded_rng(seed).spawn(3)
    source, voice_rate = _Lines(line, lines, voice_rng), lines * line.mean_rate
    duration = packets / (voice_rate + data_rate)
    windows = math.ceil(packets / BATCHES / max(_WINDOW, lines))  # in a batch
    measured = BATCHES * windows
    length, warm_up = duration / measured, math.ceil(measured / 10)
    every, voice, data = seen = [Histogram(service.mean) for _ in range(3)]
    work = last = 0.0
    for window in range(-warm_up, measured):
        times = source.advance(length)
        services = service.sample(len(times), seed=service_rng) if len(times) else times
        places = np.empty(0, np.intp)
        if count := data_rng.poisson(data_rate * length):
            extra = np.sort(data_rng.uniform(0, length, count))
            places = np.searchsorted(times, extra)
            times = np.insert(times, places, extra)
            services = np.insert(services, places, data_service.sample(count, seed=data_rng))
            places += np.arange(count)
        waits = np.empty(len(times))
        work = lindley(np.diff(times, prepend=last), services, work, waits)
        last = (times[-1] if len(times) else last) - length
        if window >= 0:
            every.add(waits)
            if data_rate:
                voice.add(np.delete(waits, places))
                data.add(waits[places])
            if (window + 1) % windows == 0:
                for histogram in seen:
                    histogram.end_batch()
        if progress:
            progress((warm_up + window + 1) / (warm_up + measured))

    if not (voice if data_rate else every).samples:
        raise InputError(f"A run of {packets:,} packets held no voice packet. Use more packets.")
    wait, load = every.distribution(), voice_rate * service.mean + data_rate * data_service.mean
    return VoiceSimulation(
        wait,
        voice.distribution() if data_rate else wait,
        data.distribution() if data.samples else None,
        load,
        _warnings(wait, load, duration / line.time_constant),
        line.unit,
    )


def _warnings(wait: SampledDistribution, load: float, time_constants: float) -> tuple[str, ...]:
    if load >= FULL_LOAD:
        return (cautions.unstable_run(load, None, ["shorten the service", "use fewer lines"]),)
    if time_constants < _ENOUGH_TIME_CONSTANTS or cautions.run_cautions(wait, replayed=False):
        message = (
            "The run is too short for its intervals to be trusted: the number of lines that are "
            "talking swings only a few times in it. Use more packets."
        )
        return (message,)
    return ()
