import datetime as dt
import gzip
import io
import json
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import savemat

import mmpp_core as mc
from mmpp_core.files.traces import ReadingError, reading_of
from tests.commands.running import ROOT, run_command

TIMES = [0.0, 0.5, 2.25, 3.0, 7.5, 7.75, 90000.0]
GAPS = [0.5, 1.75, 0.25, 4.5, 0.125, 2.5]
START = dt.datetime(2024, 3, 12, 11, 59, 58)
STAMPS = [START + dt.timedelta(seconds=time) for time in TIMES]
DATA = Path(ROOT).parent / "shared" / "data"


def read(data, **options):
    reading = reading_of(data.encode() if isinstance(data, str) else data, "file", **options)
    return reading.trace


def refusal(data, **options):
    with pytest.raises(ReadingError) as caught:
        read(data, **options)
    return caught.value


def lines(pattern, values=TIMES):
    return "".join(pattern.format(value, i=i, k=i * 5 % 7) + "\n" for i, value in enumerate(values))


CLEAN = "id,time,size\n" + lines("{i},{},{k}")
SAVED = {
    "clean": CLEAN,
    "bare": lines("{}"),
    "no header": lines("{i},{},{k}"),
    "semicolons": CLEAN.replace(",", ";").replace(".", ","),
    "lone decimal commas": "time\n" + lines("{}").replace(".", ","),
    "quoted decimal commas": "time,a\n" + lines('"{}",x').replace(".", ","),
    "all quoted": '"id","time"\n' + lines('"{i}","{}"'),
    "quoted names, spaced cells": '"id", "size", "time"\n' + lines("{i}, {k}, {}"),
    "thousands": "time\tsize\n" + lines("{:,}\t{k}"),
    "spaces": "time (s)  size\n" + lines("  {}   {k}"),
    "spaces and commas": lines("{} {k}").replace(".", ","),
    "bom": b"\xef\xbb\xbf" + CLEAN.encode(),
    "utf-16": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "old mac": CLEAN.replace("\n", "\r"),
    "gzip": gzip.compress(CLEAN.encode(), mtime=0),
    "titles": "Arrivals, March\nExported,2024-04-01\n\n" + CLEAN + "Total,7,21\n",
    "comments": '# a "remark\n' + CLEAN.replace("\n3,", "\n\n,,\n# more\n3,"),
    "units": CLEAN.replace("size\n", "size\n,s,bytes\n"),
    "joined": CLEAN.replace("\n3,", "\nid,time,size\n3,"),
    "savetxt": "# size time\n" + lines("{k} {:.18e}"),
    "series": ",0\n" + lines("{i},{}"),
    "newest first": "time\n" + lines("{}", TIMES[::-1]),
    "pasted list": str(TIMES),
    "json lines": lines('{{"size": {k}, "at": {{"ts": {}}}, "tags": [1]}}'),
    "logging": lines("{} INFO got {k}, done", [f"{s:%Y-%m-%d %H:%M:%S,%f}"[:-3] for s in STAMPS]),
    "two columns": "date,time,size\n" + lines("{0:%d/%m/%Y},{0:%H:%M:%S.%f},{k}", STAMPS),
}


@pytest.mark.parametrize("name", SAVED)
def test_a_file_as_people_save_it_reads_like_a_clean_one(name):
    assert_array_equal(read(SAVED[name]).times, TIMES)


@pytest.mark.parametrize("row", ["{}", '{k},"{}"', "{};{k}"])
@pytest.mark.parametrize(
    "spelling",
    [
        "%Y-%m-%dT%H:%M:%S.%fZ",
        "%Y-%m-%d %H:%M:%S,%f",
        "%Y/%m/%d %H:%M:%S.%f +0530",
        "%d.%m.%Y %H:%M:%S.%f",
        "%m/%d/%y %I:%M:%S.%f %p",
        "%a, %d %b %Y %H:%M:%S.%f GMT",
        "%B %d, %Y %H:%M:%S.%f",
        "%a %b %d %H:%M:%S.%f %Y",
        "%Y%m%dT%H%M%S.%f",
    ],
)
def test_dates_become_seconds(spelling, row):
    header = {"{}": "when\n", '{k},"{}"': "size,when\n", "{};{k}": "when;size\n"}[row]
    trace = read(header + lines(row, [stamp.strftime(spelling) for stamp in STAMPS]))
    assert_array_equal(trace.times, TIMES)
    assert trace.unit == "s"


@pytest.mark.parametrize("zones", [("+02:00", "+01:00"), (" CEST", " CET")])
def test_the_end_of_summer_time_does_not_turn_time_back(zones):
    text = "2023-10-29 02:59:00{}\n2023-10-29 02:01:00{}\n".format(*zones)
    assert_array_equal(read(text, unit="min").gaps, [2])


def test_an_access_log_is_sorted_filtered_and_gives_service_times():
    entry = '::1 - - [10/Oct/2023:13:55:{} -0700] "GET /a HTTP/1.1" {} 5 "-" "x \\"y\\"" {}\n'
    rows = [(30, 200, 0.25), (37, 200, 0.5), (35, 404, 0.1), (33, 200, 1.0)]
    log = gzip.compress("".join(entry.format(*row) for row in rows).encode())
    trace = read(log, where={"status": 200}, service_column="request_time", unit="ms")
    assert_array_equal(trace.times, [0, 2250, 6750])
    assert_array_equal(trace.service_times, [250, 1000, 500])
    kept = read(log, where={"status": 200}, stamp="start")
    assert_array_equal(kept.times, [0, 3, 7])
    assert any("sorted" in note for note in kept.notes)


def test_a_workbook_is_read_from_the_sheet_that_is_named():
    book, file = openpyxl.Workbook(), io.BytesIO()
    for row in [["Arrivals"], [], ["when", "size"], *([stamp, 1] for stamp in STAMPS)]:
        book.active.append(row)
    other = book.create_sheet("Gaps")
    for gap in GAPS:
        other.append([gap])
    book.save(file)
    assert refusal(file.getvalue()).option == "sheet"
    assert_array_equal(read(file.getvalue(), sheet="Sheet").times, TIMES)
    assert_array_equal(read(file.getvalue(), sheet="Gaps").gaps, GAPS)


def test_matlab_vectors_are_columns():
    file = io.BytesIO()
    savemat(file, {"S": GAPS, "run": {"t": TIMES}, "n": 3, "label": "text"})
    assert refusal(file.getvalue()).columns == ("S", "run.t")
    assert_array_equal(read(file.getvalue(), column="S").gaps, GAPS)
    assert_array_equal(read(file.getvalue(), column="run.t").times, TIMES)


def test_missing_bins_are_unobserved():
    trace = read("time,count\n50,2\n40,NA\n20,0\n10,3\n0,7\n")
    assert (trace.width, trace.mean_rate) == (10, 12 / 40)
    assert trace.counts.tolist() == [7, 3, 0, 0, 0, 2]
    assert trace.observed.tolist() == [True, True, True, False, False, True]


def test_a_bin_missing_far_down_a_numbered_file_is_noticed():
    trace = read("minute,calls\n" + lines("{},{k}", [*range(300), 301]))
    assert np.flatnonzero(~trace.observed).tolist() == [300]


def test_filtered_gaps_span_the_rows_that_were_dropped():
    text = "gap,class,service\n1,a,5\n2,b,6\n4,a,7\n8,a,8\n16,b,9\n"
    trace = read(text, where={"class": "a"}, service_column="service")
    assert (trace.gaps.tolist(), trace.service_times.tolist()) == ([6, 8], [5, 7, 8])


def test_a_range_keeps_its_start_but_not_its_end():
    assert_array_equal(read(CLEAN, start=0.5, end=7.5).times, TIMES[1:4])
    dated = lines("{}+01:00", STAMPS)
    assert_array_equal(read(dated, start=STAMPS[1], end="2024-03-12T11:00:05Z").times, TIMES[1:4])
    assert_array_equal(read(lines("{}", GAPS), start=0.5, end=7).gaps, GAPS[1:3])
    assert read("count\n4\n1\n2\n9\n", width=2, start=2, end=6).counts.tolist() == [1, 2]


@pytest.mark.parametrize(
    ("text", "option", "answer", "rate"),
    [
        ("3\n1\n4\n1\n5\n2\n", "kind", "counts", 16 / 6),
        ("1,5\n2,25\n3,5\n4,75\n6,5\n", "decimal", ",", 4 / 5),
        ("time;a\n998;x\n999;x\n1.002;x\n", "decimal", ",", 2 / 4),
        ("01/02/2024 00:00\n02/02/2024 00:00\n", "day_first", True, 1 / 86_400),
        ("a,b\n" + lines("{0},{0}"), "column", "b", 6 / 90_000),
        ("time,host,count\n0,a,1\n0,b,2\n5,a,3\n5,b,4\n", "where", {"host": "b"}, 6 / 10),
        ("time,count\n0,1\n1,2\n4,3\n9,4\n", "width", 1, 10 / 4),
        ("time\n5.5\n1.5\n9.5\n2.5\n3.5\n", "kind", "times", 4 / 8),
    ],
)
def test_an_ambiguous_file_names_the_argument_that_settles_it(text, option, answer, rate):
    error = refusal(text)
    assert error.option == option
    assert option in str(error)
    assert read(text, **{option: answer}).mean_rate == pytest.approx(rate)


@pytest.mark.parametrize(
    ("text", "line"),
    [
        (CLEAN.replace("2.25", "2.2x"), 4),
        (CLEAN.replace("2.25", "2_25"), 4),
        (CLEAN.replace("2.25", "inf"), 4),
        (CLEAN.replace("2.25", ""), 4),
        (CLEAN.replace("2.25", "2,25"), 4),
        (CLEAN.replace("2.25", '"2.25'), 4),
        ("# note\n\ngap\n1.5\n-2\n3\n", 5),
        ("count\n1\n2.5\n0\n", 3),
        ("2024-02-28 10:00\n2024-02-30 10:00\n", 2),
        ("2024-02-28 10:00Z\n2024-02-28 11:00\n", 2),
        ("23:59:58\n23:59:59\n00:00:01\n", 3),
        ('{"t": 1}\n{"t": 2}\n{"t": 3', 3),
    ],
)
def test_a_fault_is_refused_by_its_line(text, line):
    assert f"line {line}" in str(refusal(text)).lower()


@pytest.mark.parametrize(
    "option",
    ["unit", "column", "kind", "width", "start", "where", "service_column", "sheet", "decimal"],
)
@pytest.mark.parametrize("value", ["nonsense", [1], float("nan")])
def test_a_bad_option_is_named(option, value):
    assert refusal(lines("{}", STAMPS), **{option: value}).option == option


@pytest.mark.parametrize(
    "text", [*SAVED.values(), "time,value\n0,3\n5,1\n10,2\n"], ids=[*SAVED, "counts"]
)
def test_the_options_used_read_the_same_trace_again(text):
    data = text.encode() if isinstance(text, str) else text
    first = reading_of(data, "file")
    again = reading_of(data, "file", **json.loads(json.dumps(first.options)))
    assert (repr(again.trace), again.options) == (repr(first.trace), first.options)
    assert {len(row) for row in first.preview} == {len(first.columns)}


@pytest.mark.parametrize("text", ["", "\n \n", "# only a remark\n"])
def test_a_file_with_no_rows_is_called_that(text, tmp_path):
    (path := tmp_path / "file").write_text(text)
    with pytest.raises(mc.InputError, match="no rows of data"):
        mc.read_trace(path)


def test_a_refusal_shows_the_table():
    error = refusal(CLEAN, column="arrival")
    assert (error.columns, error.preview[1]) == (("id", "time", "size"), ("1", "0.5", "5"))


def test_files_past_a_limit_are_refused():
    assert "20,000,000" in str(refusal(gzip.compress(b"1\n" * 21_000_000, 1)))
    assert "1,000 columns" in str(refusal(("1," * 2000 + "\n") * 3))
    assert "20,000,000 bins" in str(refusal("time,count\n0,1\n1,1\n2,1\n1e12,1\n"))


PIECES = ["1", "2.5", "0", "-", "1e308", "nan", ",", ";", " ", "\t", '"', "#", "time", "count"]
PIECES += ["gap", "2024-01-02", "10:00", "1/2/24", "Total", "{", '{"t":1}', "²", "\n", "\n", "\n"]


@settings(max_examples=300, derandomize=True, deadline=None)
@given(st.lists(st.sampled_from(PIECES), max_size=30), st.sampled_from([None, "gaps", "counts"]))
def test_any_text_gives_a_trace_or_our_own_error(pieces, kind):
    try:
        trace = read("".join(pieces), kind=kind)
    except ReadingError:
        return
    assert 0 < trace.mean_rate < np.inf


def test_a_simulated_trace_reads_back_exactly(tmp_path):
    name, path = mc.example_names()[0], tmp_path / "arrivals.csv"
    outcome = run_command("simulate", name, "--arrivals", "500", "--output", str(path))
    assert outcome.code == 0, outcome.err
    assert_array_equal(mc.read_trace(path).times, [float(t) for t in path.read_text().split()[1:]])


@pytest.mark.parametrize("scale", [1e-9, 1, 1e9])
def test_a_coarse_clock_is_binned_at_its_tick(scale):
    rng = np.random.default_rng(0)
    counts = np.r_[1, rng.poisson(1.5, 2998), 1]
    ticks = 3 * np.arange(3000) + rng.uniform(0, 0.001, 3000)
    trace = read("time\n" + lines("{!r}", (scale * np.repeat(ticks, counts)).tolist()))
    assert trace.coarse
    assert any("coarse" in note for note in trace.notes)
    assert_array_equal(trace.binned().counts, counts)
    assert_allclose(trace.binned().width, 3 * scale, rtol=1e-6)
    assert_array_equal(trace.binned(width=6 * scale).counts, counts.reshape(-1, 2).sum(axis=1))


def test_bins_are_whole_and_merge_only_where_observed():
    trace = mc.Trace.from_times([0, 0.5, 2.25, 3, 7.5])
    assert not trace.coarse
    assert trace.binned(width=2).counts.tolist() == [2, 2, 0]
    merged = mc.Trace.from_counts([1, 2, None, 4, 5, 6, 7], 0.5).binned(width=1)
    assert (merged.counts.tolist(), merged.observed.tolist()) == ([3, 0, 11], [True, False, True])
    for source, width in [(trace, 8), (trace, 1e-9), (merged, 1.5)]:
        with pytest.raises(mc.InputError, match="width is"):
            source.binned(width=width)


@pytest.mark.skipif(not DATA.is_dir(), reason="the published traces are not here")
@pytest.mark.parametrize(
    ("name", "rate"),
    [
        ("azure-llm-code.csv", 2.566),
        ("bellcore-1000.txt", 381.6),
        ("bellcore-100k.txt", 396.7),
        ("coal.csv", 1.711),
        ("elb-request-count.csv", 0.2061),
        ("grasshopper-1.txt", 92.87e-6),
        ("mooncake-conversation.jsonl", 3.039e-3),
    ],
)
def test_published_traces_give_their_rates(name, rate):
    assert mc.read_trace(DATA / name).mean_rate == pytest.approx(rate, rel=5e-4)
