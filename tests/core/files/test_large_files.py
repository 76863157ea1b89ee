"""What lies past a file's first rows, which are all that its recipe is chosen by."""

import datetime as dt
import os
import threading
import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mmpp_core as mc
from mmpp_core.files import reading_of
from tests.core.files.test_traces import lines, read, refusal

TIMES = np.r_[0, np.random.default_rng(0).integers(1, 15, 2999).cumsum()] / 8
START = dt.datetime(2024, 3, 14, 10)
STAMPS = [START + dt.timedelta(seconds=time) for time in TIMES]
ROWS = lines("{},{k},Bern", TIMES)


@pytest.fixture
def small_blocks(monkeypatch):
    monkeypatch.setattr("mmpp_core.files.traces.text.BLOCK", 1280)
    monkeypatch.setattr("mmpp_core.files.containers._CHUNK", 64)


@pytest.mark.usefixtures("small_blocks")
@pytest.mark.parametrize("shift", range(3))
@pytest.mark.parametrize("encoding", ["utf-8", "cp1252", "utf-16", "utf-16-be", "utf-32"])
def test_the_only_accents_may_be_on_the_last_lines(encoding, shift):
    place = "Z" * shift + "ü€" * 40
    text = f"time,size,place\n{ROWS}4001.5,1,{place}\n4004,1,{place}\n"
    found = reading_of(text.encode(encoding), "file", where={"place": place}, kind="times")
    assert (found.trace.times.tolist(), found.options["encoding"]) == ([4001.5, 4004], encoding)


@pytest.mark.usefixtures("small_blocks")
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize(
    ("filler", "reason"),
    [
        ("", None),
        (",,", None),
        ("# paused", "comments"),
        ("id,time,size", "repeated headers"),
        ("Total,7,21", "summary rows"),
    ],
)
def test_a_late_filler_is_left_out_and_lines_keep_their_numbers(filler, reason, end):
    rows = ["id,time,size", *lines("{i},{},{k}", TIMES).splitlines()]
    rows.insert(2000, filler)
    found = reading_of(end.join(rows).encode(), "file", service_column="size")
    assert_array_equal(found.trace.times, TIMES)
    assert_array_equal(found.trace.service_times, np.arange(3000) * 5 % 7)
    assert found.left_out == ({reason: 1} if reason else {})
    assert "line 3,003" in str(refusal(end.join([*rows, "1,x,1"])))
    assert "Line 3,003 has more" in str(refusal(end.join([*rows, "1,4000,1,1"])))


@pytest.mark.usefixtures("small_blocks")
def test_a_header_may_follow_many_comments():
    found = reading_of(("# a remark\n" * 1000 + "time,size,place\n" + ROWS).encode(), "file")
    assert (found.rows_used, found.left_out) == (3000, {"comments": 1000})


@pytest.mark.usefixtures("small_blocks")
def test_a_logs_requests_may_follow_many_other_lines():
    users = "USER\tvisit\tSTART\t1700000000000\n" * 500
    stamps = 1_700_000_000_000 + (1000 * TIMES).astype(int)
    trace = read(users + lines("REQUEST\t\thome\t{0}\t{0}\tOK\t", stamps))
    assert_array_equal(trace.times, stamps)


def test_a_short_date_is_judged_by_all_of_its_days():
    days = [*STAMPS[:300], *(stamp + dt.timedelta(days=1) for stamp in STAMPS[300:400])]
    text = "date,time\n" + lines("{0:%d%m%y},{0:%T}", days)
    assert "Line 302 starts another day" in str(refusal(text))
    assert (
        read(text, time_format="%d%m%y %H:%M:%S", kind="times").duration == int(TIMES[399]) + 86_400
    )


def test_a_filter_on_the_column_of_times_compares_all_its_digits():
    text = "time,count\n" + lines("17000000000000000{i:02},{k}", TIMES[:50])
    assert "only one event" in str(refusal(text, where={"time": 1700000000000000007}, kind="times"))


@pytest.mark.parametrize(
    "row", ["{2},{1}", "{0:%FT%T.%f},{1}", "api {0:%FT%T.%f} INFO {1}"], ids=lambda row: row[:9]
)
def test_the_whole_text_is_never_held(row, tmp_path, monkeypatch):
    monkeypatch.setattr("mmpp_core.files.traces.text.BLOCK", 1 << 18)
    path = tmp_path / "file"
    header = "time,note\n" * ("," in row)
    path.write_text(
        header
        + "".join(
            row.format(s, "word " * (s.second % 3) + "x" * 10_000 * int(t > 300), t) + "\n"
            for s, t in zip(STAMPS, TIMES, strict=True)
        )
    )
    mc.read_trace(path)  # Imports take memory too.
    tracemalloc.start()
    try:
        trace = mc.read_trace(path)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert_allclose(trace.gaps, np.diff(TIMES))
    assert peak < path.stat().st_size / 2


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="this system has no named pipes")
def test_a_pipe_is_read_though_it_cannot_be_rewound(tmp_path):
    os.mkfifo(path := tmp_path / "pipe")
    writer = threading.Thread(target=path.write_text, args=["time,size,place\n" + ROWS])
    writer.start()
    assert_array_equal(mc.read_trace(path).times, TIMES)
    writer.join()


@pytest.mark.usefixtures("small_blocks")
@pytest.mark.parametrize("last", ["{:%FT%T.%f}+02:00", "{:%F %T.%f} CEST"])
@pytest.mark.parametrize("row", ["{},1", "api {} INFO got{more}", '{{"time": "{}"}}'])
def test_dates_keep_their_zone_and_format_however_the_last_is_spelled(row, last):
    stamps = [*(f"{stamp:%FT%T.%f}+02:00" for stamp in STAMPS[:-1]), last.format(STAMPS[-1])]
    text = "".join(row.format(s, more=" it" * (i % 3)) + "\n" for i, s in enumerate(stamps))
    found = reading_of(text.encode(), "file", hours="10-11")
    assert_array_equal(found.trace.times, TIMES)
    assert found.recipe["Time format"] == "%Y-%m-%dT%H:%M:%S.%f%z"


def test_a_repeated_header_may_be_a_number():
    rows = lines("{i},{}", TIMES)
    found = reading_of(f",0\n{rows},0\n3000,4000\n".encode(), "file")
    assert (found.rows_used, found.left_out) == (3001, {"repeated headers": 1})


@pytest.mark.usefixtures("small_blocks")
def test_a_line_inside_a_quoted_cell_is_no_comment():
    rows = lines('{:%F %T.%f},{k},"Error:\n#0 a.php\n// ""x""\n#1 main"', STAMPS)
    found = reading_of(f"# a remark\ntime,size,note\n{rows}# the end\n".encode(), "file")
    assert_array_equal(found.trace.times, TIMES)
    assert (found.columns, found.left_out) == (("time", "size", "note"), {"comments": 2})


def test_rows_between_two_stray_quotation_marks_are_counted():
    rows = ["time,size,place", *ROWS.splitlines()]
    rows[1000], rows[1500] = rows[1000].replace("Bern", '"Bern'), rows[1500] + '"'
    found = reading_of("\n".join(rows).encode(), "file")
    assert found.left_out == {"rows inside a cell that is quoted from line 1,001": 500}
    assert found.rows_used == 2500


def test_a_last_line_that_is_cut_after_its_date_is_not_midnight():
    text = "time\n" + lines("{}", STAMPS) + "2024-03-14"
    assert "Line 3,002 is the last" in str(refusal(text))
    assert read(text, kind="times").n_events == 3001


def test_counts_may_start_after_the_first_rows():
    trace = read(
        "time,count\n" + "".join(f"{i},{i * 5 % 7 if i > 299 else ''}\n" for i in range(400))
    )
    assert (trace.observed.sum(), trace.n_events) == (100, (np.arange(300, 400) * 5 % 7).sum())


def test_haproxy_is_known_by_its_start_up_lines():
    start = "Mar 14 10:00:00 lb haproxy[4]: Proxy web started.\n" * 250
    line = "Mar 14 11:00:00 lb haproxy[4]: ::1:33 [{:%d/%b/%Y:%T.%f}] f b/s 0/0/{i} 212 -- 0/0 0/0"
    assert_array_equal(read(start + lines(line, STAMPS)).times, TIMES)


@pytest.mark.parametrize("late", ["java.lang.Error: x", '2024-03-14 11:00:00 INFO got it "all'])
def test_an_even_log_that_turns_uneven_is_refused_with_the_way_to_read_it(late):
    text = lines("{:%F %T.%f} INFO got it", STAMPS) + late
    question = refusal(text)
    assert ("Line 3,001" in str(question), question.option) == (True, "separator")
    assert_array_equal(read(text, separator=question.choices[0]).times[:3000], TIMES)


def test_an_access_log_that_changes_its_time_format_is_refused():
    line = '::1 - - [{}] "GET / HTTP/1.1" 200 5'
    stamps = [f"{stamp:%d/%b/%Y:%T} +0000" for stamp in STAMPS]
    assert "Line 3,001" in str(refusal(lines(line, [*stamps, "2024-03-14T11:00:00+00:00"])))


def test_a_byte_that_is_not_in_the_encoding_is_refused_by_its_line():
    assert "Line 3,001 " in str(refusal(ROWS.encode() + b"4000,1,K\xc3", encoding="utf-8"))
