"""Whether a file that is no model is a trace, or a list of transitions."""

import numpy as np

from mmpp_core.errors import InputError
from mmpp_core.files.models.birth_death_table import Rows, is_header, is_void
from mmpp_core.files.models.variables import role_of
from mmpp_core.files.numerals import is_numeral
from mmpp_core.files.traces.options import TraceOptions

_LONG_COLUMN = 30


def resembles_trace(data: bytes) -> bool:
    r"""Whether it has dates, a column named as a trace's, or one long column and no other.

    >>> resembles_trace(b"time,size\n0.5,40\n1.5,64\n"), resembles_trace(b"-1,1,5\n2,-2,x\n")
    (True, False)
    """
    from mmpp_core.files.traces.profiles import profiles_of
    from mmpp_core.files.traces.sources import table_of

    try:
        with np.errstate(all="ignore"):
            table = table_of(data, TraceOptions())
            columns = profiles_of(table, [], "number")
    except InputError:
        return False
    if is_header(table.names) or any(map(role_of, table.names)):
        return False
    if any(column.is_date for column in columns):
        return True
    if not columns or any((column.values < 0).any() for column in columns):
        return False
    named = any(column.role in ("times", "gaps", "counts") for column in columns)
    return named or (len(table.names) <= 2 and len(table.sample) >= _LONG_COLUMN)


def lists_transitions(rows: Rows) -> bool:
    """Whether each row ends in two states and a rate, and every state is both left and entered.

    A table that starts with no death rate and ends with no birth rate is not taken for such a list.

    >>> lists_transitions([["2", "2"], ["0", "1", "2"], ["1", "0", "1.5", "repair"]])
    True
    """
    if any(len(row) > 6 or is_header(row) for row in rows[:200]):
        return False
    pairs = []
    for row in rows:
        end = max((place for place, cell in enumerate(row) if is_numeral(cell)), default=0)
        if end >= 2 and not row[0].startswith(("#", "%")):
            pairs.append((row[end - 2], row[end - 1]))
    if len(pairs) < 2 or not all(state.isalnum() for pair in pairs for state in pair):
        return False
    if any({"from", "to"} <= {cell.lower() for cell in row} and len(row) < 5 for row in rows[:1]):
        return True
    left, entered = map(set, zip(*pairs, strict=True))
    return (
        len(left) > 1 and left == entered and not (is_void(pairs[0][1]) and is_void(pairs[-1][0]))
    )
