"""Files that look like something else: each is read rightly, or refused with its cause."""

import datetime as dt

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mmpp_core as mc
from mmpp_core.files import TraceOptions, log_rows
from tests.core.files.test_traces import lines, read, refusal

RNG = np.random.default_rng(5)
TIMES = np.r_[0, np.cumsum(RNG.integers(1, 5000, 59))] / 1000
START = dt.datetime(2024, 3, 14, 10)
STAMPS = [START + dt.timedelta(seconds=time) for time in TIMES]
COUNTS = RNG.poisson(9, 60)


def minutes(name, counts):
    return f"time,{name}\n" + lines("2024-03-14 10:{i:02}:00,{}", counts)


@pytest.mark.parametrize(
    "text",
    [
        "time,id\n" + lines("{:%F %T.%f} +0000 UTC,{i}", STAMPS),
        "time,id\n" + lines("{:%a %b %d %Y %T.%f} GMT+0100 (Central European Time),{i}", STAMPS),
        "".join(f"{stamp:%Y%m%d%H%M%S%f}"[:17] + "\n" for stamp in STAMPS),
        "timeStamp,IdleTime\n" + lines("{},0", TIMES),
        "".join(f"{t:%FT%T.%f}Z INFO got{' a, b' * (i % 3)}\n" for i, t in enumerate(STAMPS)),
        "".join(f"[{t:%F %T.%f}] [warn] got{' a' * (i % 3)}\n" for i, t in enumerate(STAMPS)),
    ],
    ids=["Go", "JavaScript", "packed milliseconds", "JMeter", "log", "bracketed log"],
)
def test_times_as_programs_write_them(text):
    assert_allclose(read(text).times, TIMES)


def test_a_log_may_list_the_proxies_after_the_client():
    line = '10.0.0.{k}, 10.1.1.1, 10.2.2.2 - - [14/Mar/2024:10:00:{i:02} +0000] "GET /" 200 5'
    trace = read(lines(line, range(15)), kind="times", where={"client": "10.0.0.0"})
    assert list(trace.times) == [0, 7, 14]


@pytest.mark.parametrize("name", ["durationMillis", "Duration (milliseconds)", "latency_msec"])
def test_service_times_are_converted_however_their_unit_is_spelled(name):
    trace = read(f"time,{name}\n" + lines("{},250", STAMPS), service_column=name)
    assert_allclose(trace.service_times, 0.25)


def test_service_times_with_a_unit_need_that_of_the_arrivals():
    text = "time,latency_ms\n" + lines("{},250", 1.7e6 + TIMES)
    assert refusal(text, service_column="latency_ms").option == "unit"
    assert_allclose(read(text, service_column="latency_ms", unit="s").service_times, 0.25)


def test_a_running_total_is_not_taken_for_counts():
    text = minutes("requests_total", np.cumsum(COUNTS) % 400)
    assert "running total" in str(refusal(text))
    assert read(text, kind="counts").counts[1] == COUNTS[:2].sum()


@pytest.mark.parametrize(
    "totals",
    [COUNTS[:12].cumsum() % 70, COUNTS.cumsum() % 70, (10**7 + COUNTS.cumsum()) % (10**7 + 300)],
    ids=["short", "many restarts", "past the limit on events"],
)
def test_a_counter_that_restarts_is_asked_about(totals):
    text = minutes("http_requests_total", totals)
    assert refusal(text).choices[0] == "totals"
    assert read(text, kind="totals").mean_rate == pytest.approx(9 / 60, rel=0.2)


def test_counts_that_mostly_rise_are_no_counter():
    assert read(minutes("total calls", [30, 50, 80, 90, 95, 99, 70])).n_events == 514


def test_bins_without_a_row_are_asked_about_if_none_is_zero():
    counts = np.r_[1, np.random.default_rng(1).poisson(1.2, 58), 1]
    rows = minutes("count", counts).splitlines()
    grouped = "\n".join(row for row in rows if not row.endswith(",0"))
    assert refusal(grouped).option == "absent"
    assert read(grouped, absent="empty").counts.tolist() == counts.tolist()
    assert read(grouped, absent="empty").observed.all()
    assert read(grouped, absent="unobserved").observed.tolist() == (counts > 0).tolist()
    assert read("\n".join(rows[:20] + rows[25:])).observed.sum() == 55


def test_jmeters_transactions_do_not_count_their_requests_again():
    header = "timeStamp,elapsed,label,responseMessage\n"
    stamps = (1_741_946_400_000 + 1000 * TIMES).round().astype(int)
    requests = lines("{},70,Home,OK", stamps)
    sums = lines('{},70,Visit,"Number of samples in transaction : 1, failing : 0"', stamps)
    for rows in (requests, sums, requests + sums):
        assert read(header + rows).n_events == 60
    assert read(header + requests + sums, where={"label": "Visit"}).n_events == 60
    gaps = {"column": "elapsed", "kind": "gaps", "where": {"label": "Visit"}}
    assert read(header + requests + sums, **gaps).n_events == 60


@pytest.mark.parametrize("column", [None, "prefix"], ids=["times alone", "whole lines"])
@pytest.mark.parametrize(
    "quote", ["Key (day)=(2024-03-13 09:00:00)", "expired at 2024-03-13 09:00:00,000"]
)
def test_a_date_in_a_stack_trace_is_no_event(quote, column):
    rows = lines("{:%F %T,%f} ERROR failed", STAMPS).splitlines()
    rows[5::10] = (f"{row}\njava.lang.Error: {quote}\n\tat a.B.c(B.java:1)" for row in rows[5::10])
    trace = read("\n".join(rows), where=column and {column: ""})
    assert_allclose(trace.times, TIMES, atol=1e-9)
    assert "left out 12 (lines that have no time of their own" in " ".join(trace.notes)


def test_a_column_that_may_be_a_rate_is_read_with_a_note():
    assert "may be a rate" in " ".join(read(minutes("Throughput", COUNTS)).notes)
    assert "Give events, not rates" in str(refusal(minutes("rate(hits[1m])", COUNTS + 0.5)))


@pytest.mark.parametrize(
    "name", ["requests per second", "RPS", "req/s", "calls_per_hour", "sum(rate(hits_total[1m]))"]
)
def test_a_rate_is_not_taken_for_counts(name):
    assert "a bin lasts 60 s" in str(refusal(minutes(name, COUNTS)))


def test_a_rate_per_bin_is_a_count():
    assert read(minutes("requests per minute", COUNTS)).n_events == COUNTS.sum()
    assert "no column looks like counts" in str(refusal(minutes("cpu_percent", COUNTS)))


def test_a_stray_time_is_refused_by_its_line():
    text = "time\n" + lines("{}", [*STAMPS[:9], "1970-01-01 00:00:00", *STAMPS[9:]])
    assert "line 11 is far before" in str(refusal(text))
    assert_allclose(read(text, start="2024-01-01").gaps, np.diff(TIMES), rtol=1e-4)
    assert read(text, kind="times").n_events == 61
    late = "time\n" + lines("{}", [*STAMPS, "2042-03-14 10:00:00"])
    assert "line 62 is far after" in str(refusal(late))


def test_a_short_year_first_is_not_taken_for_a_day():
    text = "24-03-14 23:00\n24-03-14 23:30\n24-03-15 00:10\n"
    assert "the year or the day first" in str(refusal(text))
    assert read(text, day_first=True).duration > 360 * 86_400


def test_matlabs_common_factor_is_not_taken_for_a_header():
    assert "scales the numbers" in str(refusal("t =\n\n  1.0e+03 *\n\n" + lines("  {}", TIMES)))


def test_matlabs_block_comments_and_elementwise_signs():
    text = "Q = [-1 1; 3 -3]; r = [4 20];\nrates = r./2; Q = Q .* 2;\n"
    process = mc.parse_model(text + "%{\n%{\nolder\n%}\nrates = [5 5]\n%}\n")
    assert_allclose(process.d0, [[-4, 2], [6, -16]])


@pytest.mark.parametrize(
    ("text", "remedy"),
    [
        ("Q = [-1 3; 1 -3]; rates = [2 10]", "transpose"),
        ("D0 = [-1 1; 3 -3]; D1 = [2 0; 0 10]", "D0 = Q - D1"),
        ("Q = [0.9 0.1; 0.3 0.7]; rates = [2 10]", "as probabilities do"),
    ],
)
def test_another_convention_is_not_blamed_on_the_diagonal(text, remedy):
    with pytest.raises(mc.InputError, match=remedy):
        mc.parse_model(text)


SECONDS = np.cumsum(RNG.integers(1, 20, 300))


def hhmmss(seconds):
    return seconds // 3600 * 10_000 + seconds // 60 % 60 * 100 + seconds % 60


@pytest.mark.parametrize("header", ["", "arrival\n", "start\n", "time\n"])
@pytest.mark.parametrize("hour", [0, 11])
def test_hhmmss_is_asked_about_under_any_name_and_from_midnight(header, hour):
    text = header + lines("{}", hhmmss(3600 * hour + SECONDS))
    assert refusal(text).choices == ("%H%M%S", "number")
    assert_allclose(read(text, time_format="%H%M%S").gaps, np.diff(SECONDS))
    assert_allclose(read(header + lines("{}", 110_000 + SECONDS)).gaps, np.diff(SECONDS))


def test_hhmmss_beside_a_date_may_lose_its_zeros_at_midnight():
    rows = (f"{20240314 + s // 86_400},{hhmmss(s % 86_400)}" for s in 86_000 + SECONDS)
    assert_allclose(read("date,time\n" + lines("{}", rows)).gaps, np.diff(SECONDS))


@pytest.mark.parametrize(
    ("line", "late"),
    [
        ("api {:%FT%T.%f}9999 got", 0.9999e-6),
        ("api {:%FT%T.%f} -0100 got", None),
        ("api {:%FT%T.%f} CET got", None),
        ("api {:%FT%T.%f} Got 2020-01-01T00:00:00.000000", 0),
        ("worker 12 {:%FT%T.%f}", 0),
    ],
)
def test_a_late_line_of_a_log_may_be_laid_out_unlike_the_first(line, late):
    stamps = [START + dt.timedelta(seconds=int(s)) for s in SECONDS]
    rows = [f"api {t:%FT%T.%f} INFO got{' a' * (i % 3)}" for i, t in enumerate(stamps)]
    rows[250] = line.format(stamps[250])
    if late is None:
        assert "Line 251" in str(refusal(lines("{}", rows)))
    else:
        expected = SECONDS - SECONDS[0] + late * (np.arange(300) == 250)
        assert_allclose(read(lines("{}", rows)).times, expected, rtol=1e-11)


@pytest.mark.parametrize("note", ["plain", '"two\nlines"'])
def test_a_file_of_several_blocks_loses_no_row(note, monkeypatch):
    monkeypatch.setattr("mmpp_core.files.traces.text.BLOCK", 500)
    assert_allclose(read("time,note\n" + lines("{}.5," + note, SECONDS)).times, SECONDS + 0.5)


@pytest.mark.parametrize(
    "line",
    [
        "api {:%FT%T} INFO got {i}",
        '{{"time": "{:%FT%T}", "id": {i}}}',
        '::1 - - [{:%d/%b/%Y:%T} +0000] "GET /{i}" 200 5',
    ],
)
def test_a_log_of_several_blocks_keeps_its_rows_and_their_numbers(line, monkeypatch):
    monkeypatch.setattr("mmpp_core.files.traces.text.BLOCK", 2000)
    stamps = [START + dt.timedelta(seconds=int(s)) for s in SECONDS]
    text = lines(line, stamps[:100]) + "\n" * 5000 + "restarted\n" + lines(line, stamps[100:])
    assert_allclose(read(text).gaps, np.diff(SECONDS))
    late = line.format(START, i=0).replace("10:00:00", "10:61:00")
    assert "Line 5,302," in str(refusal(text + late))


def test_every_row_of_a_log_keeps_its_message():
    messages = [f"got {i}" + " more" * (i % 3) for i in range(300)]
    rows = (f"{START + dt.timedelta(seconds=i * i)} {text}" for i, text in enumerate(messages))
    assert log_rows(lines("{}", rows).encode(), TraceOptions())["message"].tolist() == messages


def test_a_counter_polled_with_jitter_is_not_taken_for_times():
    polls = 1_711_929_500 + 60 * np.arange(60) + np.arange(60) % 3 // 2
    text = lines("{}", map("{} {}".format, polls, np.cumsum(COUNTS)))
    assert refusal(text, column=2).choices == ("totals", "times")
    assert list(read(text, column=2, kind="totals").counts) == list(COUNTS[1:])


@pytest.mark.parametrize("half", ["{}m", " {}m", " {}.m."])
@pytest.mark.parametrize("line", ["[{:%m/%d/%Y, %I:%M:%S}HALF] got {k}", "{:%F %I:%M:%S} HALF {k}"])
def test_a_twelve_hour_clock_may_be_in_small_letters(line, half):
    stamps = [START + dt.timedelta(seconds=10 * int(s)) for s in SECONDS]
    rows = (line.format(s, k=1).replace("HALF", half.format("ap"[s.hour > 11])) for s in stamps)
    assert_allclose(read(lines("{}", rows)).gaps, 10 * np.diff(SECONDS))


@pytest.mark.parametrize("rest", [" {k}", "|{k}|ok"])
def test_hhmmss_is_asked_about_at_the_start_of_rows_with_no_header(rest):
    text = lines("{}" + rest, hhmmss(40_000 + SECONDS))
    assert refusal(text).choices == ("%H%M%S", "number")
    assert_allclose(read(text, time_format="%H%M%S").gaps, np.diff(SECONDS))


def test_a_log_may_have_colours_and_spaces_that_do_not_break():
    text = lines("\x1b[2m{0:%F}\xa0{0:%T,%f}\x1b[0m\xa0INFO\xa0got\xa0{k}", STAMPS)
    assert_allclose(read(text).times, TIMES)


@pytest.mark.parametrize(("header", "first"), [("date", "{:%T.%f}"), ("date,time", "Mo,{:%T.%f}")])
def test_times_of_one_day_are_read_under_or_beside_the_heading_date(header, first):
    rows = [first.format(STAMPS[0]), *(first.lstrip("Mo").format(s) for s in STAMPS[1:])]
    assert_allclose(read(header + "\n" + lines("{}", rows)).times, TIMES)


@pytest.mark.parametrize("header", [True, False])
def test_a_series_index_is_not_taken_for_its_values_thousands(header):
    text = pd.Series(100.5 + TIMES).to_csv(header=header)
    assert_array_equal(read(text).times, 100.5 + TIMES)


@pytest.mark.parametrize(
    ("top", "row"),
    [("", "Mar 14 10:{i:02}:00,{}"), ("Report for March\n\n", "{i}0,{}")],
    ids=["month's name", "title"],
)
def test_counts_after_a_comma_are_not_taken_for_decimals(top, row):
    text = top + lines(row, 100 + COUNTS)
    assert refusal(text).option == "decimal"
    assert_array_equal(read(text, decimal=".").counts, 100 + COUNTS)


NOTES = ['"say ""x"""', "/b?q=1,2", "/b?q=1,2", '"a, b"', "/b?q=3,4"]


@pytest.mark.parametrize(
    "text",
    [
        lines('"2024031410{i:02}00","{}"', COUNTS),
        lines('"Mar 14, 2024 10:{i:02}:00",{}', COUNTS),
        "note time n\n" + "".join(f"{NOTES[i % 5]} {60 * i} {n}\n" for i, n in enumerate(COUNTS)),
        "time count note\n"
        + "".join(
            f'"2024-03-14 10:{i:02}:00" {n} {"ok" * bool(i % 9)}\n' for i, n in enumerate(COUNTS)
        ),
        "price,time,count\n" + lines("5{k}.51,10:{i:02}:00,{}", COUNTS),
    ],
    ids=["all quoted", "quoted date", "commas between spaces", "blank last cell", "price"],
)
def test_other_cells_do_not_change_how_counts_are_read(text):
    trace = read(text)
    assert (trace.width, trace.counts.tolist()) == (60, COUNTS.tolist())
