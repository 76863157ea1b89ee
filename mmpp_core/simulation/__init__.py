"""Sample paths of arrival processes, and of the queues that they feed."""

from mmpp_core.simulation.arrivals import (
    ArrivalStream,
    SamplePath,
    sample_path,
    seeded_rng,
    simulate,
)
from mmpp_core.simulation.cautions import unstable_run
from mmpp_core.simulation.class_waits import simulate_class_waits, simulate_sources_wait
from mmpp_core.simulation.estimates import Estimate, SampledDistribution
from mmpp_core.simulation.queue import QueueSimulation, simulate_queue
from mmpp_core.simulation.replay import Replay, spread_step, spread_times
from mmpp_core.simulation.schedules import schedule
from mmpp_core.simulation.time_change import ChainPath, time_changed_path
from mmpp_core.simulation.voice import VoiceSimulation, simulate_voice, simulate_voice_queue

__all__ = [
    "ArrivalStream",
    "ChainPath",
    "Estimate",
    "QueueSimulation",
    "Replay",
    "SamplePath",
    "SampledDistribution",
    "VoiceSimulation",
    "sample_path",
    "schedule",
    "seeded_rng",
    "simulate",
    "simulate_class_waits",
    "simulate_queue",
    "simulate_sources_wait",
    "simulate_voice",
    "simulate_voice_queue",
    "spread_step",
    "spread_times",
    "time_changed_path",
    "unstable_run",
]
