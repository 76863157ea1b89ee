import numpy as np
import pandas as pd
import pytest

import mmpp_core as mc
from mmpp_core.fitting.cautions import trace_cautions

SECONDS = np.sort(np.random.default_rng(0).uniform(0, 21 * 86_400, 20_000))
STAMPS = pd.Timestamp("2025-01-08 13:20+05:30") + pd.to_timedelta(SECONDS, "s")
LOG = pd.DataFrame({"time": STAMPS, "work": np.arange(20_000.0)})


@pytest.mark.parametrize(
    ("hours", "weekdays", "kept"),
    [
        ("9-17", "Mon-Fri", (STAMPS.hour >= 9) & (STAMPS.hour < 17) & (STAMPS.day_of_week < 5)),
        ("22:00 to 6", None, (STAMPS.hour >= 22) | (STAMPS.hour < 6)),
        (None, "saturday-mon,wed", STAMPS.day_of_week.isin([5, 6, 0, 2])),
    ],
)
def test_the_same_stretch_of_every_week_is_kept_and_joined_up(hours, weekdays, kept):
    trace = mc.read_trace(LOG, service_column="work", hours=hours, weekdays=weekdays)
    np.testing.assert_array_equal(trace.service_times, LOG["work"][kept])
    np.testing.assert_array_equal(trace.clock_seconds() // 3600 % 24, STAMPS.hour[kept])
    assert trace.mean_rate == pytest.approx(20_000 / 21 / 86_400, rel=0.04)


def test_epoch_stamps_are_in_utc_and_start_moves_no_hour():
    frame = pd.DataFrame({"time": STAMPS[0].timestamp() + SECONDS - SECONDS[0]})
    late = SECONDS - SECONDS[0] >= 5.5 * 3600
    hours = mc.read_trace(frame, start="5.5 h").clock_seconds() // 3600 % 24
    np.testing.assert_array_equal(hours, STAMPS.tz_convert("UTC").hour[late])


def test_the_warning_of_a_daily_cycle_names_hours_that_end_it():
    starts = pd.date_range("2025-01-06 05:00", periods=24 * 14, freq="h")
    rates = 500 + 400 * np.cos((starts.hour + 0.5 - 15) / 24 * 2 * np.pi)
    frame = pd.DataFrame({"time": starts, "count": np.random.default_rng(0).poisson(rates)})
    (warning,) = trace_cautions(mc.read_trace(frame))
    assert "with hours 12-18" in warning
    busy = mc.read_trace(frame, hours="12-18")
    np.testing.assert_array_equal(busy.observed, (starts.hour >= 12) & (starts.hour < 18))
    assert not trace_cautions(busy)
    assert mc.read_trace(frame, hours="12:30-17:30").observed.sum() == 4 * 14


@pytest.mark.parametrize(
    ("frame", "options", "message"),
    [
        (LOG, {"hours": "9"}, "such as 9-17"),
        (LOG, {"hours": "9-25"}, "such as 9-17"),
        (LOG, {"weekdays": "mon-fry"}, "such as mon-fri"),
        (LOG[:50], {"weekdays": "sun"}, "Keep more"),
        (pd.DataFrame({"time": SECONDS}), {"hours": "9-17"}, "no full times of day"),
        (pd.DataFrame({"time": ["09:00:01", "09:10:07"]}), {"weekdays": "mon"}, "no full dates"),
    ],
)
def test_a_cut_that_cannot_be_made_is_refused(frame, options, message):
    with pytest.raises(mc.InputError, match=message):
        mc.read_trace(frame, column="time", **options)
