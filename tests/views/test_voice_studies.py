import numpy as np
import pytest

import mmpp_core as mc
from mmpp_views.figures.theme import Role
from mmpp_views.pages.multiplexer import voice_studies as studies
from tests.reference import REFERENCE


def at(panel, role, x):
    return np.interp(x, panel.x, panel.curves[role])


def test_the_fit_follows_the_dispersion_from_t1_on():
    (panel,) = studies.dispersion_study()
    late = panel.x >= 500
    assert panel.curves[Role.TWO_STATE][late] == pytest.approx(panel.curves[Role.REAL][late], 0.01)
    assert at(panel, Role.REAL, 1e5) == pytest.approx(18.1, rel=0.005)


def test_the_delays_are_the_references_and_leave_poissons_above_100_lines():
    mean, deviation = studies.delay_study()
    for lines, known in REFERENCE["heffes_lucantoni"].items():
        found = [at(panel, Role.TWO_STATE, int(lines)) for panel in (mean, deviation)]
        assert found == pytest.approx([known["queue"]["wait_mean"], known["queue"]["wait_std"]])
    ratios = [at(mean, Role.TWO_STATE, n) / at(mean, Role.POISSON, n) for n in (100, 120)]
    assert ratios[0] < 1.3 < 2.5 < ratios[1]
    loads = np.array([100, 120]) * studies.LINE.mean_rate * studies.VOICE_SERVICE.mean
    assert loads.round(2).tolist() == [0.73, 0.88]
    assert not mean.estimates


def test_data_waits_are_near_the_real_lines():
    steps = []
    (panel,) = studies.data_study(packets=500_000, progress=steps.append)
    mean, p = 50 / 192, 1 / 50
    voice, data = 80 * studies.LINE.mean_rate, (0.9 - 80 * studies.LINE.mean_rate / 3) / mean
    pollaczek = (voice / 9 + data * mean**2 * (2 - p)) / (2 * 0.1)
    assert at(panel, Role.POISSON, 0.9) == pytest.approx(pollaczek)
    assert (panel.curves[Role.VARIANT] < panel.curves[Role.TWO_STATE]).all()
    real = panel.estimates[Role.REAL]
    assert at(panel, Role.TWO_STATE, real.x[:3]) == pytest.approx(real.value[:3], rel=0.35)
    assert steps == sorted(steps)
    assert steps[-1] == 1


def test_the_tails_are_over_ten_times_poissons_where_the_paper_says():
    for panel, x in zip(studies.tail_study(packets=2_000_000), (6, 9), strict=True):
        real = panel.estimates[Role.REAL]
        found = at(panel, Role.TWO_STATE, x), np.interp(x, real.x, real.value)
        assert min(found) > 10 * at(panel, Role.POISSON, x)
        assert panel.curves[Role.VARIANT][-1] > panel.curves[Role.TWO_STATE][-1]


def test_a_comparison_shows_every_model_beside_the_real_lines():
    found = mc.compare_voice_models(studies.LINE, 12, mc.Deterministic(3), packets=50_000)
    spectrum, index, tail = studies.comparison_panels(found)
    roles = set(studies.MODEL_ROLES.values())
    assert set(spectrum.curves) == set(index.curves) == roles | {Role.REAL}
    assert set(tail.curves) == roles
    assert tail.curves[Role.POISSON][0] == pytest.approx(found.simulation.load)
    assert len(tail.estimates[Role.REAL].x)
