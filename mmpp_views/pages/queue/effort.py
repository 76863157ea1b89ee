"""A rough forecast of a queue's cost, which decides only whether it is a job."""

import mmpp_core as mc
from mmpp_core.models import narrowest
from mmpp_core.queues import QueueSetup, is_exponential, needed_states

LIVE = 0.15
"""The most effort that a request may take in a drag."""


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
