"""A superposition's descriptors, runs, queue and file, against those of its joint process."""

import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import mmpp_core as mc

POINTS = np.r_[0, np.geomspace(1e-5, 1e5, 21)]
RING = mc.MMPP([[-1, 1, 0], [0, -0.2, 0.2], [0.5, 0, -0.5]], [0, 2, 6])
MIXES = {
    "on-off": [mc.on_off(6, 1, 4, 1), mc.on_off(7, 100, 900, 2), mc.on_off(2, 5, 9, 2)],
    "stiff": [mc.on_off(3, 1e-3, 1e-2, 50), mc.on_off(4, 1e4, 1e5, 1), mc.poisson(1e-3)],
    "cyclic": [RING, mc.on_off(3, 10, 30, 1), mc.renewal(mc.Erlang(4, 0.7))],
    "regular": [mc.renewal(mc.Erlang(12, 1.0)), mc.renewal(mc.Erlang(5, 1.7))],
    "alternating": [mc.MAP([[-1, 0], [0, -k]], [[0, 1], [k, 0]]) for k in (3, 7)],
}
CURVES = [
    mc.sqsd,
    mc.dispersion,
    mc.variance_time,
    mc.palm_measure,
    mc.peakedness,
    mc.count_spectrum,
]
LARGE = mc.Superposition([mc.on_off(n, 2, 6, 0.5, unit="s") for n in (10, 20, 30)])
LUMPED = mc.on_off(60, 2, 6, 0.5)


@pytest.mark.parametrize("name", MIXES)
def test_every_curve_is_the_joint_processs(name):
    mix = mc.Superposition(MIXES[name])
    found = [curve(mix, POINTS) for curve in CURVES]
    lags = [0, 0.3, 2]
    others = [
        lambda p: mc.rate_covariance(p, lags),
        lambda p: mc.count_covariance(p, 0.5, lags),
        lambda p: mc.count_distribution(p, 0.8, [0, 1, 5, 10**9]),
        mc.dispersion_limit,
    ]
    found += [figure(mix) for figure in others]
    assert "joint" not in vars(mix)
    true = [curve(mix.joint, POINTS) for curve in CURVES] + [figure(mix.joint) for figure in others]
    for ours, theirs in zip(found, true, strict=True):
        assert_allclose(ours, theirs, rtol=1e-7)
    assert mc.curve_errors(mix, mix.joint).worst < 1e-6


SOURCES = st.tuples(st.integers(1, 4), *[st.floats(-2, 2).map(lambda x: 10**x)] * 3)


@settings(max_examples=15, derandomize=True, deadline=None)
@given(st.lists(SOURCES, min_size=2, max_size=3))
def test_the_sqsd_and_the_queue_of_any_on_off_classes_are_the_joint_processs(sources):
    mix = mc.Superposition([mc.on_off(*each) for each in sources])
    plain = mc.MMPP(mix.joint.generator, mix.joint.rates)
    assert_allclose(mc.sqsd(mix, POINTS), mc.sqsd(plain, POINTS), rtol=1e-8)
    service = mc.Erlang(2, 0.9 / mix.mean_rate)
    ours, theirs = (mc.solve_queue(each, service).wait.mean() for each in (mix, plain))
    assert ours == pytest.approx(theirs, rel=1e-6)


def test_the_queue_is_solved_by_classes_even_in_its_far_tail():
    mix = mc.Superposition([*MIXES["on-off"], mc.poisson(0.5)])
    service = mc.Deterministic(0.8 / mix.mean_rate)
    plain = mc.MMPP(mix.joint.generator, mix.joint.rates)
    ours, theirs = (mc.solve_queue(each, service) for each in (mix, plain))
    assert (ours.method, theirs.method) == ("spectral", "Newton")
    assert ours.wait.std() == pytest.approx(theirs.wait.std(), rel=1e-8)
    assert ours.wait.ppf(1 - 1e-9) == pytest.approx(theirs.wait.ppf(1 - 1e-9), rel=1e-6)


def test_a_large_sum_of_like_classes_has_the_figures_of_their_lumped_chain():
    for figure in (
        lambda p: mc.sqsd(p, POINTS),
        lambda p: mc.gap_moments(p, 6),
        lambda p: mc.gap_correlation(p, [0, 1, 3]),
    ):
        assert_allclose(figure(LARGE), figure(LUMPED), rtol=1e-8)
    with pytest.raises(mc.InputError, match=r"limit .* is 100"):
        mc.gap_correlation(LARGE, [101])
    with pytest.raises(mc.InputError, match=r"7,161 joint states.*Use reduce"):
        mc.solve_queue(LARGE, mc.Exponential(0.1))


def test_a_simulated_queue_is_that_of_the_lumped_chain():
    service = mc.Exponential(0.7 / LARGE.mean_rate)
    run = mc.simulate_queue(LARGE, service, customers=500_000)
    assert run.trusted
    assert mc.solve_queue(LUMPED, service).wait.mean() in run.wait.mean()


def test_a_run_starts_at_an_arbitrary_arrival_and_a_longer_one_extends_it():
    mix = mc.Superposition([mc.renewal(mc.Erlang(8, 1.0)), mc.renewal(mc.Erlang(8, 1.5))])
    firsts = [mc.simulate(mix, 2, seed=seed).gaps[0] for seed in range(200)]
    assert np.mean(firsts) == pytest.approx(1 / mix.mean_rate, rel=0.12)
    short, long = (mc.simulate(mix, n, seed=3) for n in (100, 50_000))
    assert np.array_equal(short.gaps, long.gaps[:99])
    assert_allclose(mc.gap_moments(long, 2), mc.gap_moments(mix, 2), rtol=0.02)


def test_a_run_that_misses_one_classs_rare_overloads_is_doubted():
    mix = mc.Superposition([mc.on_off(1, 100, 1e6, 50), LUMPED])
    run = mc.simulate_queue(mix, mc.Exponential(0.5 / mix.mean_rate), customers=100_000)
    assert not run.trusted


@pytest.mark.parametrize(
    ("classes", "words"),
    [
        ([], "classes is empty"),
        ([mc.poisson(1, unit="s"), RING, mc.poisson(1, unit="ms")], "Class 0 .* 's' and class 2"),
        (RING, "must be a list"),
        ([RING, 3], "Expected a process"),
        ([RING] * 101, "more than 100 classes"),
    ],
)
def test_bad_classes_are_refused(classes, words):
    with pytest.raises(mc.InputError, match=words):
        mc.Superposition(classes)


def test_a_file_holds_every_class_to_the_last_bit(tmp_path):
    mix = mc.Superposition([LARGE, *MIXES["cyclic"]])
    mc.write_model(mix, path := tmp_path / "mix.json")
    back = mc.read_model(path)
    assert (back.unit, repr(back)) == ("s", repr(mix))
    assert "<table" in back._repr_html_()
    for ours, theirs in zip(back.classes, mix.classes, strict=True):
        assert np.array_equal([ours.d0, ours.d1], [theirs.d0, theirs.d1])
    with pytest.raises(mc.InputError, match=r"only \.json"):
        mc.write_model(mix, tmp_path / "mix.csv")

    value = json.loads(path.read_text())
    for change, words in [
        ({"version": 2}, "version is 2"),
        ({"classes": []}, "classes is empty"),
        ({"classes": [1]}, 'needs "classes"'),
        ({"classes": [value["classes"][0], {"kind": "map"}]}, 'Class 1: .* no "d0"'),
    ]:
        with pytest.raises(mc.InputError, match=words):
            mc.parse_model(json.dumps(value | change))
