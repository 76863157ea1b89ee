"""A rough forecast of a queue's cost, which decides only whether it is a job."""

import mmpp_core as mc
from mmpp_core.models import narrowest
from mmpp_core.queues import QueueSetup, is_exponential, needed_states

LIVE = 0.15
"""The most effort that a request may take in a drag."""
_MOST_PHASES = 64


def effort(process: mc.MAP, setup: QueueSetup) -> float:
    """About how many seconds the queue takes to solve, with a curve of its wait's tail."""
    n = process.n_states if setup.data and setup.plain else len(needed_states(process))
    if setup.servers > 1 and (setup.overload or not is_exponential(setup.service)):
        return 3.0  # It is simulated, or may be.
    if setup.overload and not setup.capacity:
        return 3.0  # It follows the length of the queue, which is not known yet.
    if setup.plain:
        birth_death = isinstance(narrowest(process), mc.BirthDeathMMPP)
        # The general power fits dense models of 30 to 200 states. Larger ones are jobs anyway.
        return 0.01 + 0.1 * ((n / 200) ** 2 if birth_death else (n / 28) ** 1.75)
    levels = max(setup.capacity or 0, setup.servers, *(level for level, _ in setup.overload))
    return 0.02 + (20 + levels) * 2e-4 * (1 + (n / 33) ** 3)


def length_effort(process: mc.MAP, setup: QueueSetup) -> float:
    """The seconds that the curves of the number present add to `effort`.

    They come from the wait's for a fixed or a short Erlang service. Any other takes a dense matrix
    function at each of thousands of points.
    """
    service = setup.service
    erlang = isinstance(service, mc.Erlang) and service.phases <= _MOST_PHASES
    if not setup.plain or erlang or isinstance(service, mc.Deterministic | mc.Exponential):
        return 0.0
    return float(50 * (len(needed_states(process)) / 135) ** 3)
