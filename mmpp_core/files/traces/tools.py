"""The recipes of known tools. The first that fits a file is used."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from mmpp_core.files.stamps import ISO_STAMP, NAMED_STAMP


@dataclass(frozen=True)
class Tool:
    """How to know a tool's file, and how to read it. One without a name stands for any file."""

    name: str = ""
    line: str = ""
    """A log's line, as a regular expression for Arrow whose named groups are the columns."""
    damaged: str = ""
    """What shows that a line which does not fit was meant to. Others are left out."""
    columns: tuple[str, ...] = ()
    """Or else, the columns by which its table is known."""
    options: Mapping[str, Any] = field(default_factory=dict)
    """Arguments of `read_trace`, for those that the caller does not give."""
    units: Mapping[str, str] = field(default_factory=dict)
    note: str = ""


_QUOTED = r'"(?:[^"\\]|\\.)*"'
_ACCESS = (
    r"^(?:\S+ +\| )?(?:\S+ )??(?P<client>[^\s,]+)(?:, ?[^\s,]+)* (?:-|\S+) (?:\S+|[^\s\[-][^\[]*) "
    r"\[(?P<time>\d\d/\w{3}/\d{4}:[^\]]{8,30})\] "
    r'"(?P<method>(?:[^"\\ ]|\\.)*) ?(?P<path>(?:[^"\\ ]|\\.)*)(?:[^"\\]|\\.)*" '
    rf"(?P<status>\d{{3}}|-) (?P<bytes>\d+|-)(?: {_QUOTED})*"
)
_TOOK = r"(?P<request_time>\d+\.\d+)"
_REQUEST = r"\[\d\d/\w{3}/\d{4}:"
_LESS_REQUEST_TIME = {"column": "time", "duration_column": "request_time"}
_SECONDS = {"request_time": "s"}
_CUT_SHORT = r"^\S.{0,14}\d:\d\d:\d\d"

TOOLS = (
    Tool(
        "ingress-nginx's log",
        rf"{_ACCESS} \d+ {_TOOK} \[(?P<upstream>[^\]]*)\]",
        _REQUEST,
        options=_LESS_REQUEST_TIME,
        units=_SECONDS,
    ),
    Tool(
        "nginx's log",
        rf'{_ACCESS}(?:(?: |.*\b(?:rt|request_time)="?){_TOOK}(?:["\s]|$))?',
        _REQUEST,
        columns=("request_time",),
        options=_LESS_REQUEST_TIME,
        units=_SECONDS,
    ),
    Tool(
        "nginx's or Apache's log",
        _ACCESS,
        _REQUEST,
        options={"column": "time"},
        note="Apache stamps a request when it arrives, and nginx when it ends. With "
        "$request_time in nginx's log, the arrivals can be found.",
    ),
    Tool(
        "HAProxy's log",
        r"(?P<client>\S+):\d+ \[(?P<time>\d\d/\w{3}/\d{4}:[\d:.]+)\] (?P<frontend>\S+) "
        r"(?P<backend>[^\s/]+)/(?P<server>\S+) (?:-?\d+/){2,4}\+?(?P<duration>\d+) "
        r'(?:(?P<status>-1|\d{3}) \+?\d+ .*"(?P<method>[^\s"]+) ?(?P<path>[^\s"]*))?',
        options={"column": "time", "stamp": "start"},
        units={"duration": "ms"},
    ),
    Tool(
        "Gatling's log",
        r"^REQUEST\t(?:.*\t)?(?P<name>[^\t]*)\t(?P<start>\d{13})\t(?P<end>\d{13})\t(?P<status>OK|KO)",
        r"^REQUEST\t",
        options={"column": "start", "kind": "times", "stamp": "start"},
    ),
    Tool(
        "a system log",
        rf"^(?:<\d{{1,3}}>)?(?P<time>{NAMED_STAMP}|{ISO_STAMP})\s+(?P<host>\S+)\s*"
        r"(?:(?P<program>[^\s:\[]+)(?:\[\d+\])?:(?:\s+|$))?(?P<message>.*)",
        _CUT_SHORT,
        columns=("program",),
        options={"column": "time"},
    ),
    *(
        Tool(
            "nginx's log",
            columns=(time, "request_time"),
            options={"column": time, "duration_column": "request_time"},
            units=_SECONDS,
        )
        for time in ("msec", "time_iso8601", "time_local")
    ),
    Tool(
        "JMeter's results",
        columns=("timeStamp", "elapsed", "label"),
        options={"column": "timeStamp", "kind": "times", "stamp": "start"},
        units=dict.fromkeys(("elapsed", "Latency", "Connect"), "ms"),
        note="JMeter stamps the start unless sampleresult.timestamp.start is false.",
    ),
    Tool(
        "k6's results",
        columns=("metric_name", "timestamp", "metric_value"),
        options={"column": "timestamp", "kind": "times", "stamp": "end"}
        | {"where": {"metric_name": "http_reqs"}},
        units={"metric_value": "ms"},
    ),
    Tool(
        "k6's results",
        columns=("metric", "type", "data.time", "data.value"),
        options={"column": "data.time", "stamp": "end"}
        | {"where": {"type": "Point", "metric": "http_reqs"}},
        units={"data.value": "ms"},
    ),
    Tool(
        "Locust's history",
        columns=("Timestamp", "Name", "Total Request Count"),
        options={"column": "Total Request Count", "kind": "totals"}
        | {"where": {"Name": "Aggregated"}},
        note="Locust counts a request when it ends.",
    ),
    Tool(
        "Zeek's log",
        columns=("ts", "uid", "id.orig_h"),
        options={"column": "ts", "kind": "times", "stamp": "start"},
        units={"duration": "s"},
    ),
)
W3C = Tool("a W3C extended log", options={"column": "time", "kind": "times", "stamp": "end"})
ANY_LOG = Tool(
    "a log",
    damaged=_CUT_SHORT,
    options={"column": "time"},
    note="Each line is an event, at the first time on it, which is when the line was written.",
)
