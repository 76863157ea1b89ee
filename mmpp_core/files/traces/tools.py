"""The recipes of known tools. The first that fits a file is used."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from mmpp_core.files.stamps import ISO_STAMP, NAMED_STAMP


@dataclass(frozen=True)
class Tool:
    """How to know a tool's file, and how to read it. One without a name stands for any file."""

    name: str = ""
    options: Mapping[str, Any] = field(default_factory=dict)
    """Arguments of `read_trace`, for those that the caller does not give."""
    units: Mapping[str, str] = field(default_factory=dict)
    columns: tuple[str, ...] = ()
    """The columns by which its table is known."""
    line: str = ""
    """Or else a log's line, as a regular expression for Arrow whose named groups are columns."""
    sign: str = ""
    """What a third of the first lines must show, if that is not just `line`."""
    unless: str = "(?!)"
    """What rules the tool out, if Python finds it among the first lines."""
    damaged: str = r"^\S.{0,14}\d:\d\d:\d\d"
    """What shows that a line which does not fit was meant to. Others are left out."""
    note: str = ""
    with_durations: Mapping[str, Any] = field(default_factory=dict)
    """What replaces some `options` if the caller asks for durations, which are on other rows."""
    summaries: Mapping[str, str] = field(default_factory=dict)
    """A column, and the pattern in it of a row that sums up other requests."""


LEVEL = r"\[?(?i:trace|debug|info|notice|warn|warning|error|critical|fatal)\]?"

_REQUEST = r'\[\d\d/\w{3}/\d{4}:|\d\] "[A-Z]+ /'
_ACCESS = (
    r"^(?:\S+ +\| )?(?:\S+ )??(?P<client>[^\s,]+)(?:, ?[^\s,]+)* (?:-|\S+) (?:\S+|[^\s\[-][^\[]*) "
    r"\[(?P<time>\d\d/\w{3}/\d{4}:[^\]]{8,30})\] "
    r'"(?P<method>(?:[^"\\ ]|\\.)*) ?(?P<path>(?:[^"\\ ]|\\.)*)(?:[^"\\]|\\.)*" '
    r'(?P<status>\d{3}|-) (?P<bytes>\d+|-)(?: "(?:[^"\\]|\\.)*")*'
)
_TOOK = r'(?:(?: |.*\b(?:rt|request_time)="?)(?P<request_time>\d+\.\d+)(?:["\s]|$))'
_INGRESS = rf"{_ACCESS} \d+ (?P<request_time>\d+\.\d+) \[(?P<upstream>[^\]]*)\]"
_HAPROXY = (
    r"(?P<client>\S+):\d+ \[(?P<time>\d\d/\w{3}/\d{4}:[\d:.]+)\] (?P<frontend>\S+) "
    r"(?P<backend>[^\s/]+)/(?P<server>\S+) (?:-?\d+/){2,4}\+?(?P<duration>\d+) "
    r'(?:(?P<status>-1|\d{3}) \+?\d+ .*"(?P<method>[^\s"]+) ?(?P<path>[^\s"]*))?'
)
_NGINX = ({"column": "time", "duration_column": "request_time"}, {"request_time": "s"})
_SYSLOG = rf"^(?:<\d{{1,3}}>)?(?P<time>{NAMED_STAMP}|{ISO_STAMP})\s+"
_PROGRAM = r"(?:(?P<program>[^\s:\[]+)(?:\[\d+\])?:(?:\s+|$))"
_KERNEL = r"^\[ *(?P<time>\d+\.\d{6})\] (?P<message>.*)"
_K6_TOOK = "http_req_duration"
_STARTS, _ENDS = ({"kind": "times", "stamp": stamp} for stamp in ("start", "end"))

TOOLS = (
    Tool("ingress-nginx's log", *_NGINX, line=_INGRESS, damaged=_REQUEST),
    Tool("nginx's log", *_NGINX, line=f"{_ACCESS}{_TOOK}?", sign=_ACCESS + _TOOK, damaged=_REQUEST),
    Tool(
        "nginx's or Apache's log",
        {"column": "time"},
        line=_ACCESS,
        damaged=_REQUEST,
        note="Apache stamps a request when it arrives, and nginx when it ends. With "
        "$request_time in nginx's log, the arrivals can be found.",
    ),
    Tool(
        "HAProxy's log",
        {"column": "time", "stamp": "start"},
        {"duration": "ms"},
        line=_HAPROXY,
        sign=rf"{_HAPROXY}|haproxy\[\d+\]: Proxy \S+ started",
        damaged="",
    ),
    Tool(
        "Gatling's log",
        {"column": "start", **_STARTS},
        line=r"^REQUEST\t(?:.*\t)?(?P<name>[^\t]*)\t(?P<start>\d{13})\t(?P<end>\d{13})\t"
        "(?P<status>OK|KO)",
        sign=r"^(REQUEST\t.*\d{13}\t(OK|KO)|USER\t.*\t(START|END)\t\d{13})",
        damaged=r"^REQUEST\t",
    ),
    Tool(
        "a system log",
        {"column": "time"},
        line=rf"{_SYSLOG}(?P<host>\S+)\s*{_PROGRAM}?(?P<message>.*)",
        sign=rf"{_SYSLOG}\S+\s+{_PROGRAM}",
        unless=rf"(?m)\A(?!.*\d:\d\d)|{_SYSLOG}{LEVEL}\s",  # a header, or a level for a host
        note="A line that says 'message repeated' counts as one event.",
    ),
    Tool("the kernel's log", {"column": "time"}, {"time": "s"}, line=_KERNEL),
    *(
        Tool("nginx's log", _NGINX[0] | {"column": time}, _NGINX[1], (time, "request_time"))
        for time in ("msec", "time_iso8601", "time_local")
    ),
    Tool(
        "JMeter's results",
        {"column": "timeStamp", "duration_column": "elapsed", **_STARTS},
        dict.fromkeys(("elapsed", "Latency", "Connect"), "ms"),
        ("timeStamp", "elapsed", "label"),
        note="JMeter stamps the start unless sampleresult.timestamp.start is false.",
        summaries={"responseMessage": "^Number of samples in transaction"},
    ),
    Tool(
        "k6's results",
        {"column": "timestamp", "where": {"metric_name": "http_reqs"}, **_ENDS},
        {"metric_value": "ms"},
        ("metric_name", "timestamp", "metric_value"),
        with_durations={"where": {"metric_name": _K6_TOOK}, "duration_column": "metric_value"},
    ),
    Tool(
        "k6's results",
        {"column": "data.time", "where": {"type": "Point", "metric": "http_reqs"}, "stamp": "end"},
        {"data.value": "ms"},
        ("metric", "type", "data.time", "data.value"),
        with_durations={
            "where": {"type": "Point", "metric": _K6_TOOK},
            "duration_column": "data.value",
        },
    ),
    Tool(
        "Locust's history",
        {"column": "Total Request Count", "kind": "totals", "where": {"Name": "Aggregated"}},
        columns=("Timestamp", "Name", "Total Request Count"),
        note="Locust counts a request when it ends.",
    ),
    Tool("Zeek's log", {"column": "ts", **_STARTS}, {"duration": "s"}, ("ts", "uid", "id.orig_h")),
)
W3C = Tool("a W3C extended log", {"column": "time", **_ENDS})
ANY_LOG = Tool(
    "a log",
    {"column": "time"},
    note="Each line is an event, at the first time on it, which is when the line was written.",
)
OWN_FRAMES: dict[tuple[str, ...], dict[str, str]] = {
    ("time",): {"kind": "times"},
    ("time", "service_time"): {"kind": "times", "service_column": "service_time"},
    ("time", "count"): {"kind": "counts"},
}
"""The options that read back each set of columns that `Trace.to_frame` gives."""
