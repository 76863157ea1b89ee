"""Traces from files, in three steps: bytes to text, text to a table, and a table to a trace.

Only `reading`, `options` and `names` load at once. The other modules need pandas, which is slow to
load, so `reading` imports them when a file is read.
"""

from mmpp_core.files.traces.options import ReadingError
from mmpp_core.files.traces.reading import TraceReading, read_trace, reading_of

__all__ = ["ReadingError", "TraceReading", "read_trace", "reading_of"]
