"""Whether a file that is no model is a trace, or a list of transitions."""

import io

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
            table = table_of(io.BytesIO(data), TraceOptions())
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
    """Whether each row gives two states and a rate, under `from` and `to` or so as to form a chain.

    Rows that start with no death rate and end with no birth rate are a birth-death table instead.

    >>> lists_transitions([["2", "2"], ["0", "1", "2"], ["1", "0", "1.5", "repair"]])
    True
    """
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    if any(len(row) > 6 or is_header(row) for row in rows[:200]):
        return False
    if any(len(row) < 5 and {"from", "to"} <= {*map(str.lower, row)} for row in rows[:3]):
        return not any(cell.startswith("-") for row in rows for cell in row)
    moves = [row for row in rows if len(row) > 2 and is_numeral(row[2]) and row[0][:1] not in "#%"]
    if len(moves) < 2 or any(map(is_numeral, (cell for row in moves for cell in row[3:]))):
        return False
    states, ends = np.unique(
        [[cell[:20] for cell in row[:2]] for row in moves], return_inverse=True
    )
    if not all(map(str.isalnum, states)) or (is_void(moves[0][1]) and is_void(moves[-1][0])):
        return False
    links = coo_array((np.ones(len(moves)), ends.reshape(-1, 2).T), shape=[len(states)] * 2)
    return len(states) > 1 and connected_components(links, connection="strong")[0] == 1
