"""Dates without a year, and dates in several columns, against Python's own calendar."""

import datetime as dt
import json

import pytest
from numpy.testing import assert_array_equal

from mmpp_core.files.traces import reading_of
from tests.core.files.test_traces import STAMPS, TIMES, lines, read, refusal

SYSLOG = "{0:%b} {0.day:2} {0:%H:%M:%S} web1 sshd[{i}]: Accepted key, from 10.0.0.{k}: ok"
FORMS = {
    "syslog": lines(SYSLOG.replace("%S", "%S.%f"), STAMPS),
    "colours": lines("\x1b[1m{0:%b}\xa0{0:%d %H:%M:%S.%f}\x1b[0m web1 su: failed", STAMPS),
    "exponents": "year month day hour minute second\n"
    + "".join(
        "".join(f"{x:16.7e}" for x in (*s.timetuple()[:5], s.second + s.microsecond / 1e6)) + "\n"
        for s in STAMPS
    ),
    "priority": lines("<34>{0:%b %d %H:%M:%S.%f} web1 su: failed", STAMPS),
    "rsyslog": lines("{0:%Y-%m-%dT%H:%M:%S.%f}+01:00 web1 cron[{i}]: ran {k} jobs", STAMPS),
    "journal": "-- Logs begin --\n" + lines("{0:%b %d %H:%M:%S.%f} web1 kernel: up", STAMPS),
    "levels": lines("{0:%b %d %H:%M:%S.%f} INFO got {k}", STAMPS) + "\n",
    "alone": lines("{0:%b %d %H:%M:%S.%f}", STAMPS),
    "spaces": lines("{0:%b %d %H:%M:%S.%f} {k}", STAMPS),
    "csv": "when,size\n" + lines("{0:%d %B %H:%M:%S.%f},{k}", STAMPS),
    "day and time": "day,time\n" + lines("{0:%b %d},{0:%H:%M:%S.%f}", STAMPS),
    "parts": "year,month,day,hour,minute,second\n" + lines("{0:%Y,%m,%d,%H,%M,%S.%f}", STAMPS),
    "parts as floats": "Sec;Min;Hr;Day;Mon;Yr\n" + lines("{0:%S,%f;%M,0;%H,0;%d;%b;%y}", STAMPS),
    "parts, no year": "month,day,hour,min,sec\n" + lines("{0:%m,%d,%H,%M,%S.%f}", STAMPS),
    "parts and time": "year month day time\n" + lines("{0:%Y %B %d %H:%M:%S.%f}", STAMPS),
    "date and parts": "date,hour,minute,second,x\n" + lines("{0:%F,%I,%M,%S.%f,%p}", STAMPS),
    "milliseconds": "year,month,day,hour,minute,second,msec\n"
    + "".join(f"{s:%Y,%m,%d,%H,%M,%S},{s.microsecond // 1000}\n" for s in STAMPS),
}


def every(hours, first, count):
    return [dt.datetime(*first) + dt.timedelta(hours=hours * k) for k in range(count)]


def seconds(stamps):
    return [(stamp - stamps[0]).total_seconds() for stamp in stamps]


@pytest.mark.parametrize("name", FORMS)
def test_each_form_gives_the_same_times_and_reads_again(name):
    first = reading_of(FORMS[name].encode(), "file")
    assert_array_equal(first.trace.times, TIMES)
    assert_array_equal(read(FORMS[name], **json.loads(json.dumps(first.options))).times, TIMES)


@pytest.mark.parametrize("step", [1, -1], ids=["oldest first", "newest first"])
@pytest.mark.parametrize(
    ("hours", "first", "count"),
    [
        pytest.param(7, (2023, 12, 30), 20, id="new year"),
        pytest.param(5, (2024, 2, 26), 30, id="leap"),
        pytest.param(5, (2023, 2, 26), 30, id="not leap"),
        pytest.param(11, (2022, 11, 1), 2000, id="three februaries"),
    ],
)
def test_a_log_without_years_keeps_its_true_gaps(hours, first, count, step):
    stamps = every(hours, first, count)
    trace = read(lines(SYSLOG, stamps[::step]))
    assert_array_equal(trace.times, seconds(stamps))
    assert any("no year" in note for note in trace.notes)


@pytest.mark.parametrize(
    ("stamps", "line", "cause"),
    [
        pytest.param(every(60, (2024, 2, 1), 30), 13, "29 February", id="sparse"),
        pytest.param(every(5, (2023, 2, 28, 12), 5), 4, "29 February", id="few"),
        pytest.param(every(24 * 200, (2023, 3, 1), 3), 2, "three months", id="far apart"),
    ],
)
def test_a_missing_year_that_matters_is_refused(stamps, line, cause):
    message = str(refusal(lines(SYSLOG, stamps)))
    assert all(part in message for part in (f"Line {line},", "no year", cause))


def test_a_system_log_is_filtered_and_cut_by_its_own_dates():
    stamps = every(12, (2023, 12, 30), 9)
    text = lines(SYSLOG, stamps) + "Jan  3 01:00:00 web1 last message repeated 3 times\n"
    trace = read(text, where={"program": "sshd"}, start="Dec 31 00:00", end="Jan 2 00:00")
    assert_array_equal(trace.times, seconds(stamps)[2:6])
    assert any("repeated" in note for note in trace.notes)
    for start in ("2024-01-01 00:00", "Feb 29 00:00"):
        assert refusal(text, start=start).option == "start"


def test_a_first_line_that_is_cut_short_is_not_skipped_as_a_title():
    assert "Line 1," in str(refusal(FORMS["syslog"][2:]))


def test_counts_by_the_hour_cross_a_leap_day():
    stamps = every(1, (2024, 2, 28, 22), 30)
    trace = read("year,month,day,hour,count\n" + lines("{0:%Y,%m,%d,%H},{k}", stamps))
    assert (trace.width, trace.counts.tolist()) == (3600, [5 * k % 7 for k in range(30)])


def test_a_column_that_only_sounds_like_a_part_is_not_joined():
    stamps = every(24, (2024, 1, 30), 4)
    assert_array_equal(
        read("date,hours\n" + lines("{0:%F},{k}", stamps), kind="times").gaps, 86_400
    )
    text = "year,month,day,hour,minute,seconds\n" + lines("{0:%Y,%m,%d,%H,%M},{k}", stamps)
    assert_array_equal(read(text, kind="times", service_column="seconds").gaps, 86_400)


def test_parts_without_names_or_beside_other_times_are_refused():
    stamps = every(31, (2024, 3, 1), 9)
    assert "a year, a month and a day" in str(refusal(lines("{0:%Y %m %d %H}", stamps)))
    text = "year,month,day,hour,timestamp\n" + lines("{0:%Y,%m,%d,%H},{i}{k}", stamps)
    assert refusal(text).option == "column"


@pytest.mark.parametrize(
    "row", ["2023,2,29,1", "2024,13,1,1", "2024,3,1,25", "2024,3,1,1.5", "2024,3,,1", "7,3,1,1"]
)
def test_a_part_at_fault_is_refused_by_its_line(row):
    text = f"year,month,day,hour\n2023,2,1,0\n2023,2,1,5\n{row}\n2024,4,1,7\n"
    assert "Line 4" in str(refusal(text))


@pytest.mark.parametrize("first", ["%Y-%m-%d %H:%M:%S", "%d %b %Y %H:%M:%S"])
def test_the_order_of_day_and_month_is_settled_where_it_first_matters(first):
    stamps = every(12, (2024, 3, 4), 3)
    top = lines("{:" + first + "}", stamps[:2])
    assert_array_equal(read(top + f"{stamps[2]:%d.%m.%Y %T}").times, seconds(stamps))
    slashed = top + f"{stamps[2]:%d/%m/%Y %T}"
    assert refusal(slashed).option == "day_first"
    assert_array_equal(read(slashed, day_first=True).times, seconds(stamps))
    assert read(top + "13/03/2024 00:00:00").duration == 9 * 86_400


@pytest.mark.parametrize(
    "spelling",
    [
        "%b %d, %Y @ %T.%f",
        "%d %B %Y - %T.%f",
        "%a, %d. %b. %Y, %T.%f",
        "%d %b '%y %T.%f",
        "%Y%b%d %T.%f",
        "%d%b%Y_%I:%M:%S.%f%pZ",
    ],
)
def test_any_marks_may_stand_round_a_months_name(spelling):
    assert_array_equal(read("time,x\n" + lines('"{:' + spelling + '}",a', STAMPS)).times, TIMES)


@pytest.mark.parametrize("zone", ["UTC+02:00", "GMT+2"])
def test_a_zones_name_may_gain_an_offset(zone):
    text = f"2024-03-05 01:00:00 {zone[:3]}\n2024-03-05 04:00:00 {zone}\n"
    assert read(text).duration == 3600


def test_hours_past_midnight_gain_one_day_whatever_their_format():
    assert_array_equal(
        read("23:59:00\n24:00:00\n24:01:00.5\n25:00:00\n").times, [0, 60, 120.5, 3660]
    )
