"""Traces from files: timestamps, gaps or counts, however they were saved."""

from mmpp_core.files.traces.options import ReadingError
from mmpp_core.files.traces.reading import TraceReading, read_trace, reading_of

__all__ = ["ReadingError", "TraceReading", "read_trace", "reading_of"]
