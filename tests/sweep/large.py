"""The sweep of large models: each answer beside that of `oracles/embedded_chain.py`.

python -m tests.sweep.large                        # every seed, with a line for each queue
python -m tests.sweep.large 4 10 --station plain   # or --family cycle, or --kind gamma
python -m tests.sweep.large --cache FOLDER         # keep the references for the next run
"""

import argparse
import hashlib
import json
import sys
import time
from collections import defaultdict
from functools import cache
from pathlib import Path

import numpy as np

from tests.oracles import embedded_chain, service_laws, tagged_customer
from tests.oracles.embedded_chain import (
    TAIL_ERROR,
    ExponentialServers,
    OneServer,
    UnconvergedError,
    beyond,
)
from tests.sweep import Tally, large_cases
from tests.sweep.large_cases import FAMILIES, SERVICES, STATIONS, queues
from tests.sweep.questions import Question

SEEDS = range(84)
TAILS = (0.5, 0.1, 1e-2, 1e-3, 1e-4, 1e-5, 1e-6)
MOST_WITHHELD = 0.02
ROWS = {
    "plain": "One server",
    "capacity": "A capacity",
    "threshold": "A threshold",
    "servers": "Several servers",
}


def _nearest(tail, allowed):
    """The index of the last allowed point whose tail is at least each of TAILS."""
    found = [np.flatnonzero(allowed & (tail >= level))[-1:] for level in TAILS]
    return np.unique(np.concatenate(found)).tolist()


def _of_times(name, curve, law):
    x, tail, error = curve
    allowed = (x > 0) & (x < x[-1])
    if name == "sojourn":
        # It jumps at an atom of the service, where rounding would decide the answer.
        allowed &= abs(x / law.unit - np.round(x / law.unit)) > 1e-6
    points = _nearest(tail, allowed)
    if name == "wait" and tail[0] >= TAILS[-1]:
        points = [0, *points]
    for count, i in enumerate(reversed(points)):
        sure = error[i] <= TAIL_ERROR * tail[i]
        yield name, "sf", x[i], tail[i] if sure else None
        # A quantile is as well defined as its tail only where the tail falls on both sides.
        if i and count % (2 if name == "wait" else 5) == 0:
            slope = -np.diff(tail[i - 1 : i + 2]) / np.diff(x[i - 1 : i + 2]) * x[i] / tail[i]
            if slope.min() > 0.3:
                method, level = ("ppf", 1 - tail[i]) if tail[i] > 5e-4 else ("isf", tail[i])
                yield name, method, level, x[i] if sure else None


def _of_counts(name, masses):
    tail = beyond(masses)[1:]
    points = _nearest(tail, tail > 0)
    for n in points:
        yield name, "sf", n, tail[n]
    for n in sorted({0, *points[::2], *points[-1:]}):
        if masses[n] > 1e-9:
            yield name, "pmf", n, masses[n]
    if points and (n := points[-1]) and tail[n - 1] > 1.002 * tail[n]:
        yield name, "isf", np.sqrt(tail[n] * tail[n - 1]), n


def truths(case):
    """Each (figure, method, argument, true value). The value is None if the reference doubts it."""
    law = case.service()[1]
    if case.servers > 1:
        exact = ExponentialServers(case.d0, case.d1, law.mean, case.servers, case.capacity)
    else:
        threshold = case.threshold and (case.threshold, case.service(faster=True)[1])
        exact = OneServer(case.d0, case.d1, law, case.capacity, threshold)
    found = [("wait", "mean", None, exact.mean_wait)]
    if case.capacity:
        found.append(("loss_probability", None, None, exact.loss))
    counts = [*_of_counts("length", exact.lengths), *_of_counts("length_at_arrivals", exact.found)]
    by_stages = case.kind in ("exponential", "erlang", "deterministic")
    if case.station == "plain" and len(case.d0) > 150 and not by_stages:
        # The library takes up to a minute for each scale of n: so the farthest tail and mass.
        farthest = max(n for name, _, n, _ in counts if name == "length")
        counts = [truth for truth in counts if truth[0] == "length" and truth[2] == farthest]
    found += counts
    if case.threshold and not tagged_customer.can_follow(law, exact.last_law):
        return found
    curves = tagged_customer.curves(exact) if case.threshold else exact.curves()
    for name, curve in curves.items():
        asked = list(_of_times(name, curve, law))
        if case.threshold and not law.discrete:
            # The library takes seconds for each: so the farthest tail, and the wait's body.
            tails = [truth for truth in asked if truth[1] == "sf" and truth[2]]
            asked = tails[:1] + tails[1:][-1:] * (name == "wait")
        found += asked
    return found


def _cached_truths(case, folder):
    if folder is None:
        return truths(case)
    modules = embedded_chain, service_laws, tagged_customer, large_cases, sys.modules[__name__]
    code = hashlib.sha256(b"".join(Path(module.__file__).read_bytes() for module in modules))
    path = folder / f"{code.hexdigest()[:12]}-{case.seed}-{case.station}.json"
    if not path.exists():
        folder.mkdir(parents=True, exist_ok=True)
        path.write_text(json.dumps(truths(case)))
    return json.loads(path.read_text())


def _question(case, solved, figure, method, argument, truth):
    arguments = [] if argument is None else [np.asarray(argument).item()]

    def ours(_):
        value = getattr(solved(), figure)
        return getattr(value, method)(*arguments) if method else value

    detail = f"{figure}.{method}({', '.join(map(repr, arguments))})" if method else figure
    if arguments:
        return Question(f"{ROWS[case.station]}, tails", detail, ours, truth, 1e-3)
    # The references cut off chances of 1e-15, so a tiny mean or loss is judged to 1e-11.
    return Question(ROWS[case.station], detail, ours, truth, floor=1e-5)


def sweep(cases, folder=None, tallies=None):
    """A `Tally` for each kind of answer. References are kept in `folder`, if there is one."""
    tallies = defaultdict(Tally) if tallies is None else tallies
    for case in cases:
        try:
            known = _cached_truths(case, folder)
        except UnconvergedError as error:
            tallies[ROWS[case.station]].unchecked.append(f"every figure of {case}: {error}")
            continue
        solved = cache(case.solve)
        for truth in known:
            question = _question(case, solved, *truth)
            tally, label = tallies[question.routine], f"{question.detail} of {case}"
            if question.truth is None:
                tally.unchecked.append(f"{label}: the lattice did not converge")
                continue
            start = time.process_time()
            tally.judge(question, 1.0, label, seconds=300)
            tally.seconds += time.process_time() - start
    return tallies


def withheld(tallies):
    """The share of the questions that the library refused."""
    refused = sum(len(tally.refused) for tally in tallies)
    return refused / max(refused + sum(tally.right + len(tally.wrong) for tally in tallies), 1)


def _counts(tallies):
    faults = (
        f"{sum(len(getattr(tally, verdict)) for tally in tallies)} {verdict}"
        for verdict in ("refused", "wrong", "unchecked")
    )
    right, seconds = sum(t.right for t in tallies), sum(t.seconds for t in tallies)
    return f"{right} right, {', '.join(faults)}; the library took {seconds:.1f} s"


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.sweep.large")
    parser.add_argument("seeds", nargs="*", type=int, default=SEEDS)
    choices = {"family": FAMILIES, "kind": SERVICES, "station": STATIONS}
    for name, known in choices.items():
        parser.add_argument(f"--{name}", nargs="+", choices=known, default=known)
    parser.add_argument("--most-states", type=int, default=300)
    parser.add_argument("--cache", type=Path, metavar="FOLDER")
    options, rows = parser.parse_args(), defaultdict(list)
    for case in queues(options.seeds):
        chosen = all(getattr(case, name) in getattr(options, name) for name in choices)
        if chosen and len(case.d0) <= options.most_states:
            start = time.process_time()
            named = sweep([case], options.cache)
            found = named.values()
            print(f"{case}: {_counts(found)} of {time.process_time() - start:.1f}", flush=True)
            for verdict in "wrong", "refused", "unchecked":
                for fault in (fault for tally in found for fault in getattr(tally, verdict)):
                    print(f"  {verdict}: {fault}", flush=True)
            for name, tally in named.items():
                rows[name].append(tally)
    for name, found in sorted(rows.items()):
        print(f"{name}: worst error {max(t.worst for t in found):.0e}, {_counts(found)}")
    tallies = [tally for found in rows.values() for tally in found]
    print(_counts(tallies))
    return any(tally.wrong for tally in tallies) or withheld(tallies) >= MOST_WITHHELD


if __name__ == "__main__":
    sys.exit(main())
