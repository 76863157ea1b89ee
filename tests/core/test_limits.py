"""The limits that the manual states are those of the code: at each one, and just past it."""

import contextlib
import pkgutil
from pathlib import Path

import numpy as np
import pytest

import mmpp_core as mc
from mmpp_core.queues.finite import parts
from mmpp_core.queues.map_m_c import solve as servers

MANUAL = (Path(__file__).parents[2] / "docs" / "limits.md").read_text(encoding="utf-8")
POISSON, SERVICE = mc.poisson(1.0), mc.Exponential(0.5)
THREE = mc.on_off(2, 1.0, 1.0, 1.0)
CYCLE = mc.MMPP([[-1, 1, 0], [0, -1, 1], [1, 0, -1]], [0, 1, 2])
TRACE = mc.Trace.from_gaps(np.random.default_rng(0).exponential(size=400))
LINE = mc.VoiceLine(mean_talk=352.0, mean_silence=650.0, interval=16.0)


class StartedError(Exception):
    """The input was accepted, and the long work began."""


def stop(*_, **__):
    raise StartedError


def walk(states):
    """A birth-death MMPP with no rare state."""
    return mc.BirthDeathMMPP(np.ones(states - 1), np.ones(states - 1), np.linspace(0, 2, states))


def ring(states):
    return mc.MMPP(np.roll(np.eye(states), 1, axis=1) - np.eye(states), np.ones(states))


def stages(count, mean=0.5):
    return mc.PhaseType(np.eye(count)[0], (np.eye(count, k=1) - np.eye(count)) * count / mean)


def line(talk=20.0, silence=40.0):
    return mc.VoiceLine(mean_talk=talk, mean_silence=silence, interval=1.0)


def binned(most):
    return mc.Trace.from_counts(np.append(np.arange(300) % 5, most), 1.0)


@pytest.fixture(autouse=True)
def _no_long_work(monkeypatch):
    monkeypatch.setattr(servers, "ServersResult", stop)
    monkeypatch.setattr("mmpp_core.queues.multiplexer.solve._attempt", stop)
    monkeypatch.setattr("mmpp_core.transformations.races.exact_races", stop)


# The manual's words, the limit, and a call that takes the number.
LIMITS = [
    ("birth-death MMPP | 5,000", 5_000, walk),
    ("phase-type times | 1,500", 1_500, ring),
    ("200,000 characters", 200_000, lambda n: mc.aggregate(THREE, "0-1:1".ljust(n))),
    ("1,000 moments", 1_000, lambda n: mc.gap_moments(mc.poisson(400.0), n)),
    (
        "exponential servers | 1 million",
        10**6,
        lambda n: mc.solve_queue(POISSON, SERVICE, servers=n),
    ),
    (
        "Capacity, and exponential servers | 1 million",
        10**6,
        lambda n: mc.solve_queue(POISSON, SERVICE, servers=2, capacity=n),
    ),
    (
        "states² up to 2e8",
        20_000,
        lambda n: mc.solve_queue(walk(100), SERVICE, servers=2, capacity=n),
    ),
    (
        "several exponential servers | 1,500",
        1_500,
        lambda n: mc.solve_queue(walk(n), SERVICE, servers=2),
    ),
    ("Order 12", 12, mc.solve_queue(THREE, SERVICE).length.moment),
    ("98 and 53 sources", 98, lambda n: mc.solve_multiplexer(THREE, n, 200.0)),
    ("98 and 53 sources", 53, lambda n: mc.solve_multiplexer(CYCLE, n, 200.0)),
    ("1e15", 10**15, lambda n: mc.dominant_eigenvalue(THREE, n, 2e15)),
    ("a simulation | 1 million", 10**6, lambda n: mc.heffes_lucantoni(LINE, n)),
    ("1 to 10,000 packet intervals", 10_000, lambda n: line(talk=n)),
    ("0.1 to 10,000 packet intervals", 10_000, lambda n: line(silence=n)),
    (
        "in a run | 10 billion",
        10**10,
        lambda n: mc.simulate_queue(POISSON, SERVICE, customers=n, progress=stop),
    ),
    (
        "in a run | 10 billion",
        10**10,
        lambda n: mc.simulate_voice_queue(LINE, 2, SERVICE, packets=n, progress=stop),
    ),
    ("phase-type time | 30", 30, lambda n: mc.fit_mmpp(TRACE, n, progress=stop)),
    ("phase-type time | 30", 30, lambda n: mc.fit_phase_type(TRACE.gaps, phases=n, progress=stop)),
    ("fitted MAP | 20", 20, lambda n: mc.fit_map(TRACE, n, progress=stop)),
    ("starts | 1,000", 1_000, lambda n: mc.fit_mmpp(TRACE, 2, starts=n, progress=stop)),
    ("362 for 2 states", 362, lambda n: mc.fit_map(binned(n), 2, progress=stop)),
    ("96 for 8", 96, lambda n: mc.fit_map(binned(n), 8, progress=stop)),
    ("100 in a race", 100, lambda n: mc.race_curves(POISSON, [1.0], n, 2)),
    ("10,000 in `run_lengths`", 10_000, lambda n: mc.run_lengths(POISSON, 1.0, n)),
    ("Rounds | 1,000", 1_000, lambda n: mc.poissonify_rounds(TRACE, 1.0, n, progress=stop)),
    (
        "exact race | 1,500 states",
        1_500,
        lambda n: mc.race_curves(walk(n), [1.0], 2, 2, rival="poisson", progress=stop),
    ),
    (
        "states² up to 10 million",
        316,
        lambda n: mc.race_curves(walk(n), [1.0], 100, 2, progress=stop),
    ),
]


@pytest.mark.parametrize(("words", "limit", "call"), LIMITS, ids=[row[0] for row in LIMITS])
def test_a_limit_is_accepted_and_one_more_is_refused(words, limit, call):
    assert words in MANUAL
    with contextlib.suppress(StartedError):
        call(limit)
    with pytest.raises(mc.InputError):
        call(limit + 1)


@pytest.mark.parametrize(
    ("words", "call", "inside", "outside"),
    [
        ("A rate | 1e100", mc.poisson, 1e100, 1.01e100),
        ("SCV of 0.005", lambda scv: mc.PhaseType.from_moments([1, 1 + scv]), 0.005, 0.00499),
        ("under 1e30 times", lambda m: mc.PhaseType.from_moments([1, m]), 0.99e30, 1e30),
        ("window of 1e9 stays", lambda t: mc.count_distribution(POISSON, t, [0]), 1e9, 1.01e9),
        ("spurt | 1 to", lambda t: line(talk=t), 1.0, 0.99),
        ("silence | 0.1 to", lambda t: line(silence=t), 0.1, 0.099),
        ("1e-12 to", lambda t: mc.clock_curves(POISSON, [t]), 1e-12, 0.99e-12),
        ("1e12 mean gaps", lambda t: mc.clock_curves(POISSON, [t]), 1e12, 1.01e12),
        ("a twentieth", lambda s: mc.clock_curves(TRACE, [s * TRACE.gaps.sum()]), 0.0499, 0.0501),
    ],
)
def test_a_limit_that_is_not_a_count(words, call, inside, outside):
    assert words in MANUAL
    call(inside)
    with pytest.raises(mc.InputError):
        call(outside)


@pytest.mark.parametrize(
    ("words", "name", "value"),
    [
        ("`reduce` tunes | 12", "mmpp_core.limits:MAX_TUNED_STATES", 12),
        ("20 million entries", "mmpp_core.queues.qbd.skip_free:_MOST_ENTRIES", 2e7),
        ("5e9 operations", "mmpp_core.descriptors.counts:_MAX_OPERATIONS", 5e9),
        ("move 300,000 times", "mmpp_core.queues.finite.parts:MOST_STEPS", 3e5),
        ("above 2e13", "mmpp_core.queues.finite.chain:_MOST_PRODUCTS", 2e13),
        ("memory of 50,000", "mmpp_core.descriptors.voice:_MOST_INTERVALS", 5e4),
        ("About 33 million", "mmpp_core.simulation.station:MOST_WAITING", 2**25),
        ("| A billion", "mmpp_core.simulation.arrivals:MOST_MOVES", 1e9),
        ("50 for each arrival", "mmpp_core.simulation.arrivals:MOST_MOVES_AN_ARRIVAL", 50),
        ("BIC tries | 8", "mmpp_core.fitting.fit:_MOST_CHOSEN_STATES", 8),
        ("times states | 160 million", "mmpp_core.limits:MAX_FIT_ENTRIES", 1.6e8),
        ("1e8 numbers", "mmpp_core.fitting.products:_MAX_ENTRIES", 1e8),
        ("5e10 operations", "mmpp_core.fitting.products:_MAX_OPERATIONS", 5e10),
        ("unpacked | 500 MB", "mmpp_core.limits:MAX_FILE_BYTES", 5e8),
        ("in a trace | 20 million", "mmpp_core.limits:MAX_EVENTS", 2e7),
        ("1,000 columns", "mmpp_core.files.traces.table:MAX_COLUMNS", 1e3),
        ("a million characters on", "mmpp_core.files.traces.text:MAX_LINE", 1e6),
        ("R text | 5 million", "mmpp_core.files.models.literals:MAX_CHARACTERS", 5e6),
        ("30 million numbers", "mmpp_core.files.models.literals:_MAX_ENTRIES", 3e7),
        ("table | 5 million", "mmpp_core.files.cells:MAX_CHARACTERS", 5e6),
        ("50,000 lines", "mmpp_core.files.cells:MAX_LINES", 5e4),
        ("upload | 100 MB", "mmpp_views.workspace.items:MAX_UPLOAD_BYTES", 100 * 2**20),
        ("request | 150 MB", "mmpp_views.workspace.request_limit:MAX_REQUEST_BYTES", 150 * 2**20),
        ("link | 8,000", "mmpp_views.pages.sharing.work:MAX_LINK_CHARACTERS", 8e3),
        ("at most 2 MB", "mmpp_views.pages.sharing.work:MAX_INFLATED_BYTES", 2e6),
        ("file | 145 MB", "mmpp_views.pages.sharing.work:MAX_WORK_FILE_BYTES", 145 * 2**20),
        ("workspace of 2 million", "mmpp_views.pages.sharing.check:MAX_WORKSPACE_CHARACTERS", 2e6),
        ("page | 20,000 characters", "mmpp_views.pages.queue.form:_MOST_CHARACTERS", 2e4),
        ("page | 20,000 characters", "mmpp_views.pages.multiplexer.form:_MOST_CHARACTERS", 2e4),
        ("offers | 16", "mmpp_views.workspace.state:MOST_BUDGET", 16),
        ("Multiplexer page | 20 |", "mmpp_views.pages.multiplexer.case:MOST_SOURCE_STATES", 20),
        ("A million events", "mmpp_views.pages.burstiness.samples:MOST_EVENTS", 1e6),
        ("1.5 million changes", "mmpp_views.pages.burstiness.samples:MOST_CHANGES", 1.5e6),
    ],
)
def test_the_other_limits_are_the_codes_constants(words, name, value):
    assert words in MANUAL
    assert pkgutil.resolve_name(name) == value


def test_a_multiplexer_is_withheld_only_very_near_a_load_of_one():
    assert "within 5e-9 of 1" in MANUAL
    with pytest.raises(StartedError):
        mc.solve_multiplexer(POISSON, 1, 1 + 5.1e-9)
    with pytest.raises(mc.ConvergenceError, match="higher service rate"):
        mc.solve_multiplexer(POISSON, 1, 1 + 4.9e-9)


def test_several_servers_do_not_count_states_too_rare_to_matter():
    assert "not counting those with a probability below 1e-240" in MANUAL
    lines = mc.on_off(1_500, 1.0, 2.0, 0.002)
    with pytest.raises(StartedError):
        mc.solve_queue(lines, SERVICE, servers=2)


def test_the_limit_on_service_phases_is_for_a_phase_type_only(monkeypatch):
    assert "`PhaseType` service, more than 4,000 states times service phases" in MANUAL
    assert mc.solve_queue(walk(121), mc.Erlang(34, 0.5), capacity=5).loss_probability > 0
    with pytest.raises(mc.InputError, match=r"4,114.*4,000"):
        mc.solve_queue(walk(121), stages(34), capacity=5)
    monkeypatch.setattr(parts, "kronecker", stop)
    with pytest.raises(StartedError):
        mc.solve_queue(walk(125), stages(32), capacity=5)


@pytest.mark.parametrize(
    "solve",
    [
        lambda: mc.solve_queue(POISSON, SERVICE, capacity=900).length,
        lambda: mc.solve_qbd(2, -3, 1).stationary(),
        lambda: mc.solve_multiplexer(POISSON, 1, 2.0).content,
        lambda: mc.solve_queue(POISSON, SERVICE, overload={3: SERVICE}, capacity=900).length,
    ],
)
def test_other_lengths_have_a_thirteenth_moment(solve, monkeypatch):
    monkeypatch.undo()
    length, n = solve(), np.arange(900.0)
    assert length.moment(13) == pytest.approx(n**13 @ 0.5 ** (n + 1), rel=1e-7)
    with pytest.raises(mc.ConvergenceError, match="lower order"):
        length.moment(2_000)
