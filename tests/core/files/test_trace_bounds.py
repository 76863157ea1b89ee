"""`start` and `end`, in each of the ways that they can be written."""

from pathlib import Path

import pandas as pd
import pytest

from mmpp_core.files import ReadingError, reading_of

FIRST = pd.Timestamp("2025-03-03 23:00:00")
TRACES = Path(__file__).parents[2] / "data" / "traces"


def minutes(spell, count=120):
    """An event at each minute from 23:00, and so past midnight."""
    rows = (spell(FIRST + pd.Timedelta(minutes=k)) for k in range(count))
    return "\n".join(["time", *rows]).encode()


FILES = {
    "dates": minutes(str),
    "zoned": minutes(lambda time: f"{time:%Y-%m-%dT%H:%M:%S}+02:00"),
    "yearless": minutes(lambda time: f"{time:%b %d %H:%M:%S}"),
    "epoch ms": minutes(lambda time: str(time.value // 10**6)),
}


@pytest.mark.parametrize("file", FILES)
@pytest.mark.parametrize(
    ("start", "end"), [("10 min", "1 h 30 min"), ("600s", "1.5 hours"), ("23:10", "12:30 am")]
)
def test_lengths_and_times_of_day_keep_the_same_stretch(file, start, end):
    found = reading_of(FILES[file], file, kind="times", start=start, end=end)
    minute = 60_000 if file == "epoch ms" else 60
    assert (found.trace.n_events, found.skipped) == (80, 10 * minute)


def test_epoch_stamps_and_serial_days_take_dates():
    found = reading_of(FILES["epoch ms"], "", kind="times", start="2025-03-04")
    assert (found.trace.n_events, found.earliest) == (60, FIRST.value // 10**6)
    serial = "date\n" + "".join(f"{45_719 + (k + 0.5) / 24}\n" for k in range(48))
    found = reading_of(serial.encode(), "", kind="times", start="2025-03-04 06:00")
    assert found.trace.n_events == 18


def test_a_time_of_day_is_on_the_day_of_a_trace_that_has_only_one():
    found = reading_of(minutes(str, 30), "", kind="times", start="01:00", end="23:10")
    assert found.trace.n_events == 10


def test_a_length_keeps_the_bin_that_begins_there():
    counts = "\n".join(["count", *"4129357"]).encode()
    found = reading_of(counts, "", width=0.1, unit="s", start="300 ms", end="0.6 s")
    assert found.trace.counts.tolist() == [9, 3, 5]


def test_lengths_and_numbers_count_from_the_first_arrival_once_durations_are_subtracted():
    data = (TRACES / "nginx_end_times.log").read_bytes()
    whole = reading_of(data, "").trace.times
    for start in (2.5, "2.5 s"):
        assert reading_of(data, "", start=start).trace.times == pytest.approx(whole[whole >= 2.5])


@pytest.mark.parametrize(
    ("data", "start", "words"),
    [
        (minutes(str, 1500), "09:30", "more than a day. Write the date"),
        (b"time\n1\n2.5\n4\n", "1 s", "no known unit. Give unit"),
        (FILES["dates"], "10 parsecs", "a length such as '10 min'"),
        (FILES["dates"], "3 h", "Too little is left"),
    ],
    ids=["days", "unit", "parsecs", "beyond"],
)
def test_a_bound_that_cannot_be_placed_is_refused_with_its_remedy(data, start, words):
    with pytest.raises(ReadingError, match=words) as caught:
        reading_of(data, "", kind="times", start=start)
    assert caught.value.option == "start"


def test_a_tools_recipe_can_be_set_aside():
    data = (TRACES / "k6_metrics.csv").read_bytes()
    found = reading_of(data, "", tool="none", column="timestamp", kind="times")
    assert (found.rows_used, "Format" in found.recipe) == (len(data.splitlines()) - 1, False)
