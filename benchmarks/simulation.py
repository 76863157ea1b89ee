"""The mean wait of a simulated queue, against LINE's `SolverLDES` and Ciw.

Our warm-up of the queue is timed but not counted as customers.

The mean is checked to 3%. LINE's simulator runs without intervals or a search for the warm-up's
end, and its start-up is subtracted.
"""

from functools import partial

import numpy as np

from benchmarks._isolation import Side
from benchmarks._jobs import Baseline, Job
from benchmarks._voice import dense_voice, voice
from benchmarks.dense import queues
from mmpp_core import Deterministic, poisson, simulate_queue

_STATES, _SERVICE = 61, 1 / 3
_LOAD = 0.8


def _our_voice(customers: int, *, lengths: bool = False) -> float:
    run = simulate_queue(voice(_STATES), Deterministic(_SERVICE), customers=customers)
    if lengths:
        run.length.mean()
    return run.mean_wait.value


def _ldes(customers: int) -> float:
    import line_solver as line

    chain, model = dense_voice(_STATES), line.Network("queue")
    origin, sink = line.Source(model, "Source"), line.Sink(model, "Sink")
    queue = line.Queue(model, "Queue", line.SchedStrategy.FCFS)
    jobs = line.OpenClass(model, "Jobs")
    origin.setArrival(jobs, line.MAP(chain.d0, chain.d1))
    queue.setService(jobs, line.Det(_SERVICE))
    model.link(line.Network.serialRouting(origin, queue, sink))
    # Its quickest route: no search for the end of the warm-up, and no intervals.
    solver = line.SolverLDES(
        model, samples=customers, seed=1, verbose=False, tranfilter="none", cimethod="none"
    )
    return float(np.max(solver.getAvgRespT())) - _SERVICE


def _exact_voice(customers: int) -> float:
    chain = dense_voice(_STATES)
    return queues.mean_wait(chain, _SERVICE, queues.nested_g(chain, _SERVICE))


def _our_poisson(customers: int) -> float:
    return simulate_queue(poisson(_LOAD), Deterministic(1.0), customers=customers).mean_wait.value


def _ciw(customers: int) -> float:
    import ciw

    network = ciw.create_network(
        arrival_distributions=[ciw.dists.Exponential(_LOAD)],
        service_distributions=[ciw.dists.Deterministic(1.0)],
        number_of_servers=[1],
    )
    ciw.seed(1)
    simulation = ciw.Simulation(network)
    simulation.simulate_until_max_customers(customers)
    return float(np.mean([record.waiting_time for record in simulation.get_all_records()]))


def _exact_poisson(customers: int) -> float:
    return _LOAD / (1 - _LOAD) / 2


# LDES runs in a process of its own. The time to start it is not held against it.
_LDES = Side("LINE `SolverLDES`", _ldes, less_start_up=True)
_EXACT_VOICE = Side("dense G", _exact_voice)
_job = partial(Job, sizes=(1_000_000, 10_000_000), of="customers", warm_up=1000, tolerance=0.03)

JOBS = [
    _job(
        "Waits of `voice-60`",
        Side("simulate_queue", _our_voice),
        [Baseline(_LDES, faster=10)],
        references=[_EXACT_VOICE],
    ),
    _job(
        "With lengths and sojourn times",
        Side("simulate_queue", partial(_our_voice, lengths=True)),
        [Baseline(_LDES, faster=1)],
        references=[_EXACT_VOICE],
    ),
    _job(
        "Waits of M/D/1",
        Side("simulate_queue", _our_poisson),
        [Baseline(Side("Ciw", _ciw), faster=200)],
        references=[Side("closed form", _exact_poisson)],
    ),
]
