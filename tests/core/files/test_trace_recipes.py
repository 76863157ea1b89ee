"""Real tools' files, the recipe that reads them, and the arguments that override it."""

import datetime as dt
import io
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import mmpp_core as mc
from mmpp_core.files import reading_of
from mmpp_core.files.numerals import tidy
from mmpp_core.files.traces import delimited
from tests.core.files.test_misreadings import COUNTS, STAMPS, TIMES, minutes
from tests.core.files.test_traces import lines, read, refusal

FOLDER = Path(__file__).parents[2] / "data" / "traces"
EXPECTED = json.loads((FOLDER / "expected.json").read_text())
REFUSED = {"capture.pcap": "packet capture.*tshark", "functions_by_minute.csv": "across the rows"}
WHOLE = [stamp.replace(microsecond=0) for stamp in STAMPS]


def reading(name, **options):
    return reading_of((FOLDER / name).read_bytes(), name, **options)


@pytest.mark.parametrize("name", sorted(EXPECTED.keys() - REFUSED.keys()))
def test_a_real_file_gives_its_events_and_rate_and_reads_again(name):
    first = reading(name)
    per_second = {"s": 1, "ms": 1e3, "day": 1 / 86_400}[first.trace.unit]
    assert first.trace.n_events == EXPECTED[name]["events"]
    rate = EXPECTED[name]["mean_rate_per_s"]
    assert first.trace.mean_rate * per_second == pytest.approx(rate, rel=1e-6)
    again = reading(name, **json.loads(json.dumps(first.options)))
    assert (repr(again.trace), again.options) == (repr(first.trace), first.options)


@pytest.mark.parametrize("name", REFUSED)
def test_what_is_not_a_table_of_events_is_refused_by_name(name):
    with pytest.raises(mc.InputError, match=REFUSED[name]):
        mc.read_trace(FOLDER / name)


def test_the_recipe_counts_the_rows_used_and_left_out():
    found = reading("k6_metrics.csv", end=1738584010)
    assert found.rows_used == found.trace.n_events
    assert found.rows_used + sum(found.left_out.values()) == 280
    assert found.left_out["'metric_name' is not 'http_reqs'"] == 252
    assert (found.recipe["Format"], found.recipe["Separator"]) == ("k6's results", "comma")
    text = "Report\ntime,size\n1.5,2\n# paused\ntime,size\n2.5,3\n4,1\nTotal,6\n"
    found = reading_of(text.encode(), "file")
    reasons = ("titles", "comments", "repeated headers", "summary rows")
    assert (found.rows_used, found.left_out) == (3, dict.fromkeys(reasons, 1))


def test_a_tools_recipe_gives_way_to_the_callers():
    options = {"where": {"metric": "http_req_duration"}, "duration_column": "data.value"}
    rows = map(json.loads, (FOLDER / "k6_points.json").read_text().splitlines())
    starts = sorted(
        dt.datetime.fromisoformat(row["data"]["time"]).timestamp() - row["data"]["value"] / 1e3
        for row in rows
        if (row["type"], row["metric"]) == ("Point", "http_req_duration")
    )
    assert_allclose(reading("k6_points.json", **options).trace.gaps, np.diff(starts), atol=1e-6)
    served = reading("k6_points.json", service_column="data.value").trace
    assert_allclose(served.gaps, np.diff(starts), atol=1e-6)
    assert len({*served.service_times}) > 1
    assert reading("gatling_simulation.log", column="end").options["stamp"] != "start"


def test_a_clock_of_whole_seconds_is_still_coarse_after_subtracting():
    trace = reading("nginx_user_with_spaces.log", unit="ms").trace
    assert (trace.coarse, trace.tick) == (True, 1000)
    line = '::1 - - [10/Oct/2023:13:55:{:02} +0000] "GET / HTTP/1.1" 200 5 "-" "x" 0.{i:03}'
    trace = read(lines(line, np.arange(90) // 3))
    assert trace.gaps.all()
    assert (trace.coarse, trace.tick, trace.binned().width) == (True, 1, 1)


def test_a_column_named_as_the_end_has_its_duration_subtracted():
    ends = [stamp + dt.timedelta(seconds=i % 7) for i, stamp in enumerate(STAMPS)]
    rows = "".join(f"{end:%F %T.%f},{i % 7 * 1000}\n" for i, end in enumerate(ends))
    assert_allclose(read("end_time,duration_ms\n" + rows).times, TIMES, atol=1e-9)
    assert refusal("end_time,duration\n" + rows).option == "duration_column"


def test_a_w3c_log_may_change_its_fields_and_pass_midnight():
    text = "#Date: 2024-01-15 23:59:00\n#Fields: time c-ip\n23:59:58 a\n00:00:01 b\n"
    text += "#Date: 2024-01-17 00:00:00\n#Fields: c-ip time\nc 00:00:03\n"
    assert_array_equal(read(text).times, [0, 3, 86_405])


@pytest.mark.parametrize(
    "line",
    [
        'ts={0:%FT%T.%f}Z level=info msg="got {k}, then; more"',
        "{0:%F %T},{0:%f} - app - INFO - got {k}, then more",
        "web-1  | {0:%Y/%m/%d %T.%f} [error] 7#7: failed {k}",
        "[{0:%a %b %d %T.%f %Y}] [core:notice] [pid {k}] up",
        "1:M {0:%d %b %Y %T.%f} * saved {k}",
        "I0314 {0:%T.%f} {k} main.go:12] up",
        "{0:%F %T.%f} | INFO | app:run:{k} - up",
        "[{0:%d/%b/%Y %T.%f}] GET /{k}",
    ],
)
def test_any_log_is_read_by_the_time_on_its_lines(line):
    rows = [line.format(s, k=i) + " and" * (i % 3) for i, s in enumerate(STAMPS)]
    rows[20:20] = ["Traceback (most recent call last):", '  File "a.py", line 3']
    found = reading_of("\n".join(rows).encode(), "file")
    assert_allclose(found.trace.times, TIMES)
    assert list(found.left_out.values()) == [2]


def test_a_running_total_is_read_by_its_increases_across_a_restart():
    totals = np.r_[np.cumsum(COUNTS[:30]), np.cumsum(COUNTS[30:])]
    question = refusal(minutes("requests_total", totals))
    trace = read(minutes("requests_total", totals), **{question.option: question.choices[0]})
    assert (trace.width, trace.counts.tolist()) == (60, COUNTS[1:].tolist())
    slip = read("time,n\n0,100\n1,104\n2,103\n3,108\n5,120\n6,121\n", kind="totals")
    assert slip.observed.tolist() == [True, False, True, False, False, True]


@pytest.mark.parametrize("span", ["{:%H:%M}-{:%H:%M}", "{:%I:%M %p} - {:%I:%M %p}"])
@pytest.mark.parametrize("day", ["", "2024-03-14,", "2024-03-14 "])
def test_a_span_is_not_a_time_with_an_offset(span, day):
    edges = [dt.datetime(2024, 3, 14, 8) + dt.timedelta(minutes=15 * k) for k in range(25)]
    rows = (f"{day}{span.format(*edges[k : k + 2])},{COUNTS[k]}\n" for k in range(24))
    trace = read("date," * day.endswith(",") + "slot,calls\n" + "".join(rows))
    assert (trace.width, trace.counts.tolist()) == (900, COUNTS[:24].tolist())


def test_an_offset_is_not_a_span():
    text = "time\n2024-11-03 01:30-04:00\n2024-11-03 01:10-05:00\n2024-11-03 01:20-05:00\n"
    assert_array_equal(read(text, unit="min").gaps, [40, 10])


def test_hhmmss_is_read_beside_a_date_and_asked_about_alone():
    seconds = [(stamp - WHOLE[0]).total_seconds() for stamp in WHOLE]
    assert_array_equal(read("date,time\n" + lines("{0:%Y%m%d},{0:%H%M%S}", WHOLE)).times, seconds)
    alone = "time\n" + lines("{:%H%M%S}", WHOLE)
    assert refusal(alone).choices == ("%H%M%S", "number")
    assert_array_equal(read(alone, time_format="%H%M%S").times, seconds)
    assert read(alone, time_format="number").times[0] == 100_000


def test_an_unknown_time_is_blamed_and_not_the_row_numbers():
    text = "LineId,Time,Pid\n" + lines("{i},{:%j|%Y|%H.%M.%S.%f},410{k}", STAMPS)
    question = refusal(text)
    assert (question.option, "'Time'" in str(question)) == ("time_format", True)
    assert_allclose(read(text, time_format="%j|%Y|%H.%M.%S.%f").times, TIMES)
    assert refusal(text, time_format="%d %Q").option == "time_format"


@pytest.mark.parametrize("header", ["time,50%,2xx", "time,200,404"])
def test_a_header_may_hold_digits(header):
    found = reading_of((header + "\n" + lines("{},{k},{k}", STAMPS)).encode(), "file")
    assert (",".join(found.columns), found.rows_used) == (header, 60)


def test_a_first_row_with_a_blank_is_not_a_title():
    assert read("a,0,\n" + lines("b,{},{k}", TIMES[1:]), column=2).n_events == 60


@pytest.mark.parametrize(("scale", "unit"), [(1, "s"), (1e3, "ms"), (1e6, "us"), (1e-3, "")])
def test_epoch_stamps_keep_their_scale_and_get_their_unit(scale, unit):
    trace = read("time\n" + lines("{}", (1.7e9 + TIMES) * scale))
    assert (trace.unit, trace.times[0]) == (unit, 1.7e9 * scale)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("name", ["gap", "gap (µs)"])
@pytest.mark.parametrize("rows", ["\n0.3\n2.4", "\n0.1\n1.1"])
def test_a_column_of_numbers_is_not_taken_for_prose(name, encoding, rows):
    found = reading_of((name + rows * 200 + "\n").encode(encoding), "file")
    assert (found.columns, found.rows_used) == ((tidy(name),), 400)


@pytest.mark.parametrize("name", ["颤刮榔甫颤刮榔甫", "charset=windows-1252 é"])
def test_valid_utf_8_is_read_as_that_however_unlike_prose(name):
    found = reading_of(f"time,{name}\n1.5,{name}\n2.5,{name}\n".encode(), "file")
    assert found.columns == ("time", name)


def test_an_encoding_and_a_separator_can_be_named():
    text = "時刻~size\n" + lines("{}~{k}", TIMES)
    trace = read(text.encode("shift-jis"), encoding="shift-jis", separator="~", column="時刻")
    assert_array_equal(trace.times, TIMES)
    assert "The text was read as shift-jis." in trace.notes
    assert refusal(text, encoding="no such").option == "encoding"


@pytest.mark.parametrize(
    "weights", [{"a": 2e-4, "b": 0.03}, "a*2e-4 + b*0.03", "a*1e-4 + b*0.03 + A*1e-4"]
)
def test_service_times_may_be_a_weighted_sum(weights):
    trace = read("time,a,b\n0,1000,10\n1.5,500,0\n", service_column=weights)
    assert_allclose(trace.service_times, [0.5, 0.1])


@pytest.mark.parametrize(
    "trace",
    [
        mc.Trace.from_times(TIMES, unit="ms", service_times=TIMES[::-1]),
        mc.Trace.from_counts([4, None, 0, 7], 0.25, unit="h"),
    ],
    ids=["times", "counts"],
)
def test_a_trace_goes_out_to_a_frame_or_parquet_and_comes_back(trace):
    file = io.BytesIO()
    trace.to_frame().to_parquet(file)
    for back in (mc.read_trace(trace.to_frame()), read(file.getvalue())):
        assert repr(back) == repr(trace)
        pd.testing.assert_frame_equal(back.to_frame(), trace.to_frame())


@pytest.mark.parametrize("zone", [None, "Europe/Paris"])
def test_a_frame_keeps_its_types(zone):
    index = pd.DatetimeIndex(STAMPS, tz=zone)
    took, kinds = pd.to_timedelta(COUNTS, unit="ms"), pd.Categorical(["a", "b"] * 30)
    frame = pd.DataFrame({"took": took, "class": kinds}, index)
    file = io.BytesIO()
    frame.to_parquet(file)
    options = {"where": {"class": "a"}, "service_column": "took", "start": str(STAMPS[2])}
    for trace in (mc.read_trace(frame, **options), read(file.getvalue(), **options)):
        assert_allclose(trace.times, TIMES[2::2])
        assert_allclose(trace.service_times, COUNTS[2::2] / 1e3)
    assert "damaged" in str(refusal(file.getvalue()[:-20]))


LONG = np.cumsum(np.random.default_rng(0).exponential(0.5, 260)).tolist()
ISO = [str(np.datetime64("2024-02-29T23:58") + np.timedelta64(int(t * 1e3), "ms")) for t in LONG]
FILES = {
    "iso": "time,size\n" + lines("{},{k}", ISO),
    "zoned": "host\ttime\n" + lines("é{k}\t{}-05:30", ISO),
    "commas": "time;size\n" + lines("{:.4f};7", LONG).replace(".", ","),
    "alone": "t1\n" + lines("{!r}", LONG),
    "counts": "time|count\n" + lines("1{i:03}0|{k}", LONG),
}
SCRAPS = [*'019,;|\t\n .-+e_"#T:Zé٣', "", "NA", "inf", "1e999", "true", "Total", "3 rows", "0x1"]


def uneven(*_):
    raise pa.ArrowInvalid


def outcome(text):
    try:
        trace = read(text)
    except mc.InputError as error:
        return error.option
    return (trace.times if trace.has_times else trace.counts).tolist()


@pytest.mark.parametrize("name", FILES)
@settings(max_examples=12, deadline=None, derandomize=True)
@given(
    st.integers(205, 259), st.integers(0, 30), st.sampled_from([0, 1, 99]), st.sampled_from(SCRAPS)
)
def test_arrow_and_pandas_agree_on_damaged_files(name, row, place, cut, scrap):
    rows = FILES[name].split("\n")
    start = place % (len(rows[row]) + 1) if cut < 99 else 0
    rows[row] = rows[row][:start] + scrap + rows[row][start + cut :]
    quick = outcome("\n".join(rows))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(delimited._Body, "_even_rows", uneven)
        assert outcome("\n".join(rows)) == quick


@pytest.mark.parametrize("name", FILES)
def test_a_plain_file_takes_the_quick_parser(name, monkeypatch):
    monkeypatch.delattr(delimited, "split_rows")
    assert len(outcome(FILES[name])) == 260


@pytest.mark.parametrize("form", ["", ".6f", ".18e", "025.3f"])
def test_numbers_are_rounded_as_float_rounds_them(form):
    cells = [format(value, form) for value in LONG]
    assert read("time\n" + lines("{}", cells)).times.tolist() == list(map(float, cells))


def test_a_fault_far_down_is_refused_by_its_line():
    text = 'time,note\n2024-01-01 00:00,"two\nlines"\n' + f"{ISO[0]},x\n" * 3000
    assert str(refusal(text + "2023-02-29T00:00:00.000,x\n")).startswith("Line 3,004, ")


DAYS = [WHOLE[0] + dt.timedelta(seconds=3607 * k + k * k) for k in range(60)]
SPREAD = [(stamp - DAYS[0]).total_seconds() for stamp in DAYS]


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("Time;Date;x\n", "{0:%H%M%S};{0:%y%m%d};a"),
        ("id\tdate\tentry\n", "33{i}\t{0:%y%m%d}\t{0.hour}:{0:%M:%S}"),
        ("date,time\n", "{0:%F} 00:00:00,{0:%T}"),
        ("", "{0:%y%m%d %H%M%S} 14{k} INFO dfs.Node: sent {i}"),
        ("", "lb: ::1:33 [{0:%d/%b/%Y:%T}.000] f b/s 0/0/{i} 212 -- 0/0/0/0/3 0/0"),
        ("#Date: 14-Mar-2024 09:00:00\n#Fields: c-ip time cs-uri\n", '::{k} {0:%T} "/a b"'),
        ("metric_name,timestamp,metric_value\n", "vus,{0:%FT%TZ},1\nhttp_reqs,{0:%FT%TZ},1"),
    ],
)
def test_days_are_not_overlaid(header, row):
    assert_array_equal(read(header + lines(row, DAYS)).times, SPREAD)


@pytest.mark.parametrize(
    ("header", "row", "answer"),
    [
        ("Date,Level,Time\n", "{0:%d%m%y},I,{0:%H%M%S}", "%d%m%y %H%M%S"),
        ("Date,Time\n", "{0:%m%d%y},{0:%T}", "%m%d%y %H:%M:%S"),
        ("", "{0:%y/%m/%d %T} INFO up", "%y/%m/%d %H:%M:%S"),
    ],
)
def test_a_short_date_in_doubt_is_settled_by_its_format(header, row, answer):
    text = header + lines(row, DAYS)
    assert refusal(text).option == "time_format"
    assert_array_equal(read(text, time_format=answer).times, SPREAD)


def test_commas_in_a_logs_messages_make_no_table():
    text = "".join(f"{s:%F %T}, Info up{', a' * (i % 4 == 2)}\n" for i, s in enumerate(DAYS))
    assert_array_equal(read(text).times, SPREAD)


def test_a_counter_read_twice_in_a_second_keeps_the_later_reading():
    rows = "".join(f"{min(i, 58)},{total}\n" for i, total in enumerate(np.cumsum(COUNTS)))
    found = reading_of(f"time,total\n{rows}".encode(), "file", kind="totals", column="total")
    assert (found.trace.n_events, found.rows_used) == (COUNTS[1:].sum(), 59)


@pytest.mark.parametrize("end", ["(60 rows)\n", "60 rows\n\n\n\n\n"])
def test_a_database_may_count_its_rows_at_the_end(end):
    assert_array_equal(read(" time\n-----\n" + lines("{}", TIMES) + end).times, TIMES)


def test_a_column_longer_than_a_block_keeps_its_order():
    times = np.arange(140_000) + np.arange(140_000) % 7 / 8
    assert_array_equal(read("time\n" + "\n".join(map(str, times.tolist()))).times, times)


@pytest.mark.parametrize("header", ["t,n", "x,y", "t1,n"])
def test_a_header_of_single_letters_shows_that_commas_separate(header):
    trace = read(header + "\n" + lines("{i}0,{}", COUNTS), column=2, kind="counts")
    assert (trace.width, trace.counts.tolist()) == (10, COUNTS.tolist())


def test_a_column_of_durations_from_a_start_is_in_seconds():
    trace = mc.read_trace(pd.DataFrame({"time": pd.to_timedelta([1, 2, 7], "min")}))
    assert (trace.unit, trace.times.tolist()) == ("s", [60, 120, 420])
