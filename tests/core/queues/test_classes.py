import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import mmpp_core as mc
from mmpp_core.queues.map_g_1 import workload
from tests.oracles.classes import LineChain, simulated_waits

VOICE = mc.on_off(3, 20, 30, 0.5)
BURSTS = mc.MMPP([[-0.1, 0.1], [0.2, -0.2]], [0.1, 1.0])
GENERAL = mc.MAP([[-1, 0.2], [0.1, -0.3]], [[0.5, 0.3], [0.1, 0.1]])
DATA = mc.poisson(0.5)
LINK = [(VOICE, mc.Deterministic(0.8)), (DATA, mc.Exponential(0.3))]


@pytest.mark.parametrize("method", ["exact", "mixed"])
def test_poisson_classes_follow_pollaczek_and_khinchine(method):
    rates, services = [0.3, 0.1, 0.2], [mc.Deterministic(1), mc.Exponential(4), mc.Erlang(3, 0.5)]
    results = mc.solve_classes([*zip(map(mc.poisson, rates), services, strict=True)], method=method)
    m1, m2, m3 = (np.dot(rates, [x.moment(k) for x in services]) for k in (1, 2, 3))
    mean = m2 / 2 / (1 - m1)
    for result, service in zip(results, services, strict=True):
        assert (result.load, result.wait.sf(0)) == pytest.approx((m1, m1))
        assert result.wait.moment(2) == pytest.approx(2 * mean**2 + m3 / 3 / (1 - m1))
        assert result.sojourn.mean() == pytest.approx(mean + service.mean)
        assert result.length.mean() == pytest.approx(sum(rates) * mean + m1)
        assert "mixed" not in result.method


@pytest.mark.parametrize("pair", [(BURSTS, DATA), (DATA, GENERAL), (BURSTS, BURSTS)])
def test_waits_and_lengths_are_those_of_a_chain_that_lists_the_line(pair):
    means = 0.02, 0.1
    chain = LineChain(*pair, means, capacity=8)
    results = mc.solve_classes([*zip(pair, map(mc.Exponential, means), strict=True)])
    assert_allclose(results[0].length.pmf(range(4)), chain.lengths(None)[:4], rtol=1e-5)
    rates = np.array([process.mean_rate for process in pair])
    either = rates @ [chain.lengths(0)[:4], chain.lengths(1)[:4]] / rates.sum()
    assert_allclose(results[0].length_at_departures.pmf(range(4)), either, rtol=1e-5)
    for k, result in enumerate(results):
        assert_allclose(result.length_at_arrivals.pmf(range(4)), chain.lengths(k)[:4], rtol=1e-5)
        assert result.wait.sf(0.15) == pytest.approx(chain.wait_tail(k, 0.15), rel=2e-5)
        assert "mixed" not in result.method


def test_each_class_has_its_own_loss_and_wait_in_a_finite_buffer():
    chain, service = LineChain(GENERAL, BURSTS, (1.1, 1.1), capacity=5), mc.Exponential(1.1)
    results = mc.solve_classes([(GENERAL, service), (BURSTS, service)], capacity=5)
    for k, result in enumerate(results):
        found = chain.lengths(k)
        assert result.loss_probability == pytest.approx(found[5], rel=1e-9)
        assert_allclose(result.length_at_arrivals.pmf(range(6)), found, rtol=1e-9)
        assert result.wait.mean() == pytest.approx(1.1 * np.arange(5) @ found[:5] / (1 - found[5]))
        assert result.sojourn.mean() == pytest.approx(result.wait.mean() + 1.1)
        assert result.method == "level elimination"


@pytest.mark.parametrize("other", [mc.Exponential(0.3), mc.Deterministic(0.3)])
def test_the_exact_waits_agree_with_simulation_and_the_mixed_ones_do_not(other):
    classes = [LINK[0], (DATA, other)]
    paths = [(mc.simulate(p, 600_000, seed=k).times, x) for k, (p, x) in enumerate(classes)]
    exact, mixed = mc.solve_classes(classes), mc.solve_classes(classes, method="mixed")
    for waits, right, rough in zip(simulated_waits(paths, 9e5, 0), exact, mixed, strict=True):
        assert right.wait.mean() == pytest.approx(waits.mean(), rel=0.05)
        assert_allclose(
            right.wait.sf([0.3, 0.8, 3]), (waits[:, None] > [0.3, 0.8, 3]).mean(0), 0.03
        )
        assert rough.wait.mean() < 0.8 * waits.mean()
        assert rough.method == "spectral, mixed service"


def test_a_large_buffer_gives_the_mixed_answer_and_says_so():
    endless = mc.solve_classes(LINK, method="mixed")
    for finite, other in zip(mc.solve_classes(LINK, capacity=200), endless, strict=True):
        assert finite.method == "level elimination, mixed service"
        assert finite.wait.std() == pytest.approx(other.wait.std())
        assert finite.sojourn.sf(2.0) == pytest.approx(other.sojourn.sf(2.0), rel=1e-5)


def test_bit_dropping_shortens_only_the_voice_packets():
    faster, data = mc.Deterministic(0.5), LINK[1][1]
    results = mc.solve_classes(LINK, capacity=12, overload={4: [faster, data]})
    shares = np.array([VOICE.mean_rate, DATA.mean_rate])
    mixed = [mc.Mixture([x, data], shares) for x in (LINK[0][1], faster)]
    whole = mc.solve_queue(mc.superpose(VOICE, DATA), mixed[0], capacity=12, overload={4: mixed[1]})
    losses = np.array([result.loss_probability for result in results])
    assert shares @ losses / shares.sum() == pytest.approx(whole.loss_probability)
    waits = [result.wait.mean() for result in results]
    assert np.average(waits, weights=shares * (1 - losses)) == pytest.approx(whole.wait.mean())
    assert 0.55 < results[0].sojourn.mean() - waits[0] < 0.75
    assert results[1].sojourn.mean() - waits[1] == pytest.approx(0.3)


def test_many_states_keep_the_quick_solver_and_label_their_lengths():
    voice = mc.example("voice-134").source
    first, _ = mc.solve_classes([(voice, mc.Deterministic(0.28)), (DATA, mc.Exponential(0.2))])
    assert first.method == "spectral; lengths by mixed service"
    far = first.wait.isf(1e-9)
    assert np.log(1e-9 / first.wait.sf(1.1 * far)) == pytest.approx(
        0.1 * far * first.decay_rate, rel=0.01
    )


@settings(max_examples=12)
@given(
    st.floats(-4, 1),
    st.sampled_from([0.1, 0.8, 0.995]),
    st.floats(0.05, 0.95),
    st.sampled_from([1e-9, 1e9]),
)
def test_both_solvers_agree_in_any_time_unit(slowness, load, share, unit):
    def figures(unit):
        voice = mc.on_off(3, unit * 10**-slowness, unit * 10**-slowness, 1 / unit)
        fixed = mc.Deterministic(load * share / voice.mean_rate)
        data = mc.poisson(2 / unit), mc.Erlang(2, load * (1 - share) / 2 * unit)
        results = mc.solve_classes([(voice, fixed), data])
        return results[0].method, [x / unit for q in results for x in (q.wait.mean(), q.wait.std())]

    spectral = figures(unit)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(workload, "suits", lambda *_: False)
        newton = figures(1.0)
    assert (spectral[0], newton[0]) == ("spectral", "Newton")
    assert_allclose(spectral[1], newton[1], rtol=3e-6)


@pytest.mark.parametrize(
    ("classes", "options", "message"),
    [
        ([], {}, "one or more"),
        (LINK[0], {}, "pairs"),
        ([(VOICE, 0.3)], {}, "Expected a service time"),
        (LINK, {"method": "best"}, '"exact" or "mixed"'),
        (LINK, {"overload": {3: [mc.Deterministic(1)]}}, "one for each class"),
        (LINK, {"overload": 3}, "must map"),
        (LINK, {"capacity": 0}, "capacity is 0"),
        ([*LINK, (DATA, mc.Exponential(1))], {}, "The load is 1.13"),
    ],
)
def test_bad_input_is_refused(classes, options, message):
    with pytest.raises(mc.InputError, match=message):
        mc.solve_classes(classes, **options)
