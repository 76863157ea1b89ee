"""What a column's name says that it holds."""

import re
from collections.abc import Sequence

from mmpp_core.files.stamps import is_number
from mmpp_core.models.validation import per_second

_UNITS = r"(in )?([mµμun]?s|[mun]?secs?|(milli|micro|nano)?seconds?|min(ute)?s?|hours?|days?|utc)"
_ROLES = {
    "gaps": r"(.* )?(gaps?|iats?|inter ?(arrival|event|spike|packet)s?|isi|between|delta|dt|diff)"
    r"( .*)?|intervals?",
    "counts": r"((n|no|num|number|total)( of)? )?(events|requests|arrivals|calls|packets|hits)"
    r"( per .*)?|((event|request|arrival|call|packet|hit|job)s? ?)?(counts?|cnt)( per .*)?|n"
    r"|(calls? )?offered( calls)?",
    "index": r"index|idx|[pt]?id|i|no|nr|row ?(names?|number)?|seq|unnamed 0|.* (id|no|number)",
    "other": r"(.* )?(service|duration|latency|response|wait|waiting|processing|holding|run ?time|"
    r"idle|cpu|memory|percent|size|length|bytes|tokens|status|port)( .*)?|request time"
    r"|time taken",
    "times": r"(.* )?(time ?stamps?|times?|date ?time|dates?|epoch|ts|created|at|year)( .*)?"
    r"|t|arrival|start|when|second|minute|hour|day|week|bin|slot",
}
_SERVICE = re.compile(
    r"(.* )?(service|duration|latency|elapsed|run ?time)( times?)?|time taken"
    r"|(.* )?(request|response|processing|holding|handling) times?"
)


def service_columns(names: Sequence[str], rows: Sequence[Sequence[str]]) -> list[str]:
    """The columns that are named like service times, and have a number in some of these rows.

    >>> service_columns(["time", "latency_ms", "service"], [["0.5", "12", "login"]])
    ['latency_ms']
    """
    return [
        name
        for j, name in enumerate(names)
        if _SERVICE.fullmatch(words_of(name)) and any(is_number(row[j]) for row in rows)
    ]


def words_of(name: str) -> str:
    """A name in small letters, with single spaces and without its unit.

    >>> words_of("arrivalTime_ms")
    'arrival time'
    """
    spaced = re.sub(r"[(\[].*", "", _spaced(name))
    return re.sub(rf" {_UNITS}$", "", " ".join(re.findall(r"[^\W_]+", spaced)))


def unit_in(name: str) -> str:
    """The time unit with which a name ends, or "".

    >>> unit_in("latency_ms"), unit_in("Duration (s)"), unit_in("calls")
    ('ms', 's', '')
    """
    found = re.search(r"[\W_]([^\W_]+)[)\]]?$", _spaced(name))
    return found[1] if found and found[1] != "d" and per_second(found[1]) else ""


def rate_unit_in(name: str) -> str:
    """The time unit of a name that is a rate's, or "".

    >>> rate_unit_in("requests per second"), rate_unit_in("QPS"), rate_unit_in("calls")
    ('second', 's', '')
    """
    if found := re.search(r"\b[rqt]p([sm])\b", words_of(name)):
        return "s" if found[1] == "s" else "min"
    found = re.search(r"(?:(?<![a-z])per[ _]|/ ?)([^\W_]+)[)\]]?$", _spaced(name))
    if found and per_second(found[1]):
        return found[1]
    return "s" if re.search(r"\bi?rate\(", name) else ""  # PromQL's


def _spaced(name: str) -> str:
    return re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name[:200]).lower()


def role_of(name: str) -> str | None:
    """One of times, gaps, counts, index and other, or None if the name does not say."""
    words = words_of(name)
    return next((role for role, rule in _ROLES.items() if re.fullmatch(rule, words)), None)
