"""The compiled loops. Importing this loads Numba, so import it inside the function that needs it.

Each call does a bounded amount of work, so that its caller can report progress and be cancelled.
"""

import numpy as np
from numpy.typing import NDArray

from mmpp_core.checks import FloatArray, IntArray
from mmpp_core.numerics.compiled import compiled

# The rows of the output of `serve`. DURATION is how long each LENGTH lasted. The virtual waits go
# to an array of their own, and only their number is kept under VIRTUAL_WAIT.
WAIT, SOJOURN, VIRTUAL_WAIT, LENGTH, ARRIVAL_LENGTH, DEPARTURE_LENGTH, DURATION = range(7)

# A histogram has a bin for 0, or for each count up to EXACT_COUNTS. Beyond, a float's leading bits
# are its bin: 64 for each doubling from 2^-24 of the scale, closed on the right.
EXACT_COUNTS = 2048
SHIFT = 52 - 6
LOWEST_KEY = (1023 - 24) * 64
BINS = 80 * 64

_ROUNDING = 1e-15  # Times this close, relative to their size, are one instant.


@compiled
def walk(
    exponentials: FloatArray,
    uniforms: FloatArray,
    starts: IntArray,
    cumulative: FloatArray,
    outcomes: IntArray,
    holding: FloatArray,
    state: int,
    elapsed: float,
    gaps: FloatArray,
    path: FloatArray,
) -> tuple[int, float, int, int, int]:
    """Fill `gaps`, using one of each kind of random number for a move, until either runs out.

    An outcome is twice the target, plus 1 for an arrival.
    If `path` has rows, each change of state adds one: (gaps before it, time into its gap, state).
    Returns the state, the time since the last arrival, and the moves, gaps and rows made.
    """
    moves = filled = rows = 0
    while filled < len(gaps) and moves < len(uniforms):
        elapsed += exponentials[moves] * holding[state]
        u = uniforms[moves]
        moves += 1
        low, high = starts[state], starts[state + 1] - 1
        # The likeliest move is the last.
        if low < high and u < cumulative[high - 1]:
            while low < high:
                middle = (low + high) >> 1
                if u < cumulative[middle]:
                    high = middle
                else:
                    low = middle + 1
        target = outcomes[high] >> 1
        if outcomes[high] & 1:
            gaps[filled] = elapsed
            filled += 1
            elapsed = 0.0
        if len(path) and target != state:
            path[rows, 0], path[rows, 1], path[rows, 2] = filled, elapsed, target
            rows += 1
        state = target
    return state, elapsed, moves, filled, rows


@compiled
def serve(
    gaps: FloatArray,
    services: FloatArray,
    probes: FloatArray,
    steps: int,
    capacity: int,
    thresholds: IntArray,
    pools: FloatArray,
    drawn: IntArray,
    ends: FloatArray,
    line: FloatArray,
    times: FloatArray,
    state: IntArray,
    out: FloatArray,
    seen: FloatArray,
    written: IntArray,
) -> int:
    """Run a queue for at most `steps` events, writing what it sees to `out`; return the gaps used.

    An infinite gap empties the queue. `ends` is a heap of the times at which services end, with a
    place for each server. `line` is a ring of (arrival time, service time) for those who wait.
    `pools` holds service times for each of the `thresholds`, of which `drawn` have been used.
    `times` and `state` carry the rest between calls, and `written` gets the length of each row.
    `probes` picks an instant in each gap, at which a customer who needs no service looks in: it
    waits in `line` with minus its gap for a service time, and its wait and gap go to `seen`.
    """
    last, now = times[0], times[1]
    head, tail, busy, present, probed = state[0], state[1], state[2], state[3], state[4]
    mask = len(line) - 1
    taken = started = left = spans = looks = 0
    for _ in range(steps):
        if taken == len(gaps):
            break
        gap = gaps[taken]
        probing = len(probes) > 0 and not probed
        due = last + (gap * probes[taken] if probing else gap)
        if busy and ends[0] <= due:
            if gap < np.inf:
                out[LENGTH, spans], out[DURATION, spans] = present, ends[0] - now
                spans += 1
            now = ends[0]
            present -= 1
            out[DEPARTURE_LENGTH, left] = present
            left += 1
            busy -= 1
            place, moved = 0, ends[busy]
            while 2 * place + 1 < busy:
                child = 2 * place + 1
                if child + 1 < busy and ends[child + 1] < ends[child]:
                    child += 1
                if moved <= ends[child]:
                    break
                ends[place] = ends[child]
                place = child
            ends[place] = moved
        elif gap == np.inf:
            taken += 1
        elif probing:
            probed = 1
            if present < capacity and gap > 0:
                line[tail & mask, 0], line[tail & mask, 1] = due, -gap
                tail += 1
        else:
            out[LENGTH, spans], out[DURATION, spans] = present, due - now
            spans += 1
            out[ARRIVAL_LENGTH, taken] = present
            # Counting time from 0 again in an empty queue keeps short waits exact in a long run.
            now = last = due if present else 0.0
            head, tail = (head, tail) if present else (0, 0)
            if present < capacity:
                line[tail & mask, 0], line[tail & mask, 1] = now, services[taken]
                tail += 1
                present += 1
            taken += 1
            probed = 0

        while head < tail and busy < len(ends):
            wait, service = max(now - line[head & mask, 0], 0.0), line[head & mask, 1]
            head += 1
            if service < 0:
                seen[0, looks], seen[1, looks] = wait, -service
                looks += 1
                continue
            level = len(thresholds) - 1
            while level >= 0 and present < thresholds[level]:
                level -= 1
            if level >= 0:
                service = pools[level, drawn[level]]
                drawn[level] += 1
            out[WAIT, started], out[SOJOURN, started] = wait, wait + service
            started += 1
            place = busy
            while place and ends[(place - 1) >> 1] > now + service:
                ends[place] = ends[(place - 1) >> 1]
                place = (place - 1) >> 1
            ends[place] = now + service
            busy += 1
    times[0], times[1] = last, now
    state[0], state[1], state[2], state[3], state[4] = head, tail, busy, present, probed
    written[WAIT] = written[SOJOURN] = started
    written[VIRTUAL_WAIT], written[LENGTH], written[DEPARTURE_LENGTH] = looks, spans, left
    written[ARRIVAL_LENGTH] = taken if len(gaps) and gaps[0] < np.inf else 0
    return taken


@compiled
def lindley(gaps: FloatArray, services: FloatArray, work: float, waits: FloatArray) -> float:
    """One server's waits, from the `work` just after the last arrival; return the work then."""
    for k in range(len(gaps)):
        waits[k] = max(work - gaps[k], 0.0)
        work = waits[k] + services[k]
    return work


@compiled
def tally(values: FloatArray, weights: FloatArray, scale: float, bins: FloatArray) -> float:
    """Add to `bins`, whose rows are (weight in this batch, sum, least, greatest); return the sum.

    A bin of one value gets only its weight. No weights means 1 each.
    A `scale` of 0 means whole numbers.
    """
    exact, unit = (0, scale) if scale else (EXACT_COUNTS, 1.0)
    total = 0.0
    for k in range(len(values)):
        value = values[k]
        weight = weights[k] if len(weights) else 1.0
        total += weight * value
        if value <= exact:
            bins[np.uint32(value), 0] += weight
        elif weight > 0:
            key = (int(np.float64(value / unit).view(np.int64)) - 1) >> SHIFT
            index = min(max(key - LOWEST_KEY, 1) + exact, BINS - 1)
            bins[index, 0] += weight
            bins[index, 1] += weight * value
            bins[index, 2] = min(bins[index, 2], value)
            bins[index, 3] = max(bins[index, 3], value)
    return total


@compiled
def harvest(bins: FloatArray, found: FloatArray) -> int:
    """Move the batch's weights out of `bins`, into rows of (bin, weight); return how many."""
    rows = 0
    for index in range(len(bins)):
        if bins[index, 0] > 0:
            found[rows, 0], found[rows, 1] = index, bins[index, 0]
            bins[index, 0] = 0.0
            rows += 1
    return rows


@compiled
def first_come_waits(
    times: FloatArray, services: FloatArray, servers: int, speed: float, waits: FloatArray
) -> None:
    """Kiefer and Wolfowitz's recursion: each customer takes the server that is free first.

    A row of `waits` is one run from empty. `times` and `services` have a row for each, or one for
    all. `free` is a heap of the times at which the servers fall free.
    """
    free = np.empty(servers + 1)
    for run in range(len(waits)):
        arrivals, work, out = times[run % len(times)], services[run % len(services)], waits[run]
        free[:servers], free[servers] = -np.inf, np.inf
        for k in range(len(out)):
            now = arrivals[k]
            start = free[0] if free[0] - now > _ROUNDING * now else now
            out[k] = start - now
            end, place, child = start + work[k] / speed, 0, 1
            while child < servers:
                child += free[child + 1] < free[child]
                if end <= free[child]:
                    break
                free[place] = free[child]
                place, child = child, 2 * child + 1
            free[place] = end


@compiled
def token_bucket(times: FloatArray, rate: float, size: int, rejected: NDArray[np.bool_]) -> None:
    """Mark the arrivals that find no whole token. Each row is a run from a full bucket."""
    for run in range(len(rejected)):
        arrivals, out = times[run], rejected[run]
        tokens, last = float(size), arrivals[0]
        for k in range(len(out)):
            now = arrivals[k]
            tokens, last = min(tokens + rate * (now - last), size), now
            out[k] = tokens < 1 - _ROUNDING * (size + rate * now)
            tokens -= not out[k]
