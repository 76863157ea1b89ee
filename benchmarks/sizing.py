"""A whole `least_servers` search on a bursty log, against one replay of that log by Ciw.

Ours finds the number of servers, its range, each half's answer and Poisson's. Ciw is given that
number, and replays the log once. Both then give the share that waits too long, which must agree.
"""

from functools import partial

import numpy as np

from benchmarks._isolation import Side
from benchmarks._jobs import Baseline, Job, no_answer
from mmpp_core import MMPP, Exponential, Trace, least_servers, simulate

_SOURCE = MMPP([[-0.02, 0.02], [0.1, -0.1]], [2, 30], unit="s")
_SERVICE, _SHARE, _WAIT = Exponential(1.0), 0.01, 1.0
_Log = tuple[Trace, int]


def _log(requests: int) -> _Log:
    """A trace with its own service times, and the servers that it needs."""
    times = simulate(_SOURCE, requests).times
    trace = Trace.from_times(times, service_times=_SERVICE.sample(requests, seed=1))
    return trace, int(least_servers(trace, None, _SHARE, wait=_WAIT).value)


def _search(log: _Log, *, drawn: bool = False) -> float:
    return least_servers(log[0], _SERVICE if drawn else None, _SHARE, wait=_WAIT).achieved


def _ciw(log: _Log) -> float:
    import ciw

    trace, servers = log
    assert trace.service_times is not None
    network = ciw.create_network(
        arrival_distributions=[ciw.dists.Sequential([0.0, *trace.gaps.tolist(), np.inf])],
        service_distributions=[ciw.dists.Sequential(trace.service_times.tolist())],
        number_of_servers=[servers],
    )
    simulation = ciw.Simulation(network)
    simulation.simulate_until_max_customers(trace.n_events, method="Finish")
    return float(np.mean([each.waiting_time > _WAIT for each in simulation.get_all_records()]))


_OURS, _CIW = Side("least_servers", _search), Side("Ciw, one replay", _ciw)
_job = partial(Job, of="requests", warm_up=1000, given=_log)

JOBS = [
    _job(
        "Servers for a log", _OURS, [Baseline(_CIW, faster=1)], sizes=[100_000], references=[_CIW]
    ),
    _job(
        "With drawn service times",
        Side("least_servers", partial(_search, drawn=True), no_answer),
        [Baseline(_CIW, faster=1)],
        sizes=[100_000],
    ),
    _job("A long log", _OURS, [], sizes=[1_000_000, 10_000_000], growth=13, memory_growth=13),
]
