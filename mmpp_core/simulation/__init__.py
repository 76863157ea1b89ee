"""Sample paths of arrival processes, and of the queues that they feed."""

from mmpp_core.simulation.arrivals import (
    ArrivalStream,
    SamplePath,
    generator,
    sample_path,
    simulate,
)
from mmpp_core.simulation.cautions import unstable_run
from mmpp_core.simulation.estimates import BATCHES, Estimate, SampledDistribution
from mmpp_core.simulation.histogram import Histogram
from mmpp_core.simulation.queue import QueueSimulation, simulate_queue
from mmpp_core.simulation.ticks import within_ticks
from mmpp_core.simulation.voice import VoiceSimulation, simulate_voice, simulate_voice_queue

__all__ = [
    "BATCHES",
    "ArrivalStream",
    "Estimate",
    "Histogram",
    "QueueSimulation",
    "SamplePath",
    "SampledDistribution",
    "VoiceSimulation",
    "generator",
    "sample_path",
    "simulate",
    "simulate_queue",
    "simulate_voice",
    "simulate_voice_queue",
    "unstable_run",
    "within_ticks",
]
