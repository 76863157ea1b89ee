import numpy as np
import pytest
from numpy.testing import assert_allclose

import mmpp_core as mc
from mmpp_views.pages.multiplexer.source_studies import (
    COUNT,
    LOAD,
    Case,
    burstiness_study,
    cycle_time_study,
)


@pytest.mark.parametrize("run", [cycle_time_study, burstiness_study])
def test_each_case_overflows_more_than_the_one_before_at_the_same_load(run):
    study = run(levels=range(1, 300))
    tails = np.array([study.poisson, *(curve.at_least for curve in study.curves)])
    assert_allclose(tails[:, 0], 0.8333, rtol=1e-10)
    assert (np.diff(tails[:, 1:], axis=0) > 0).all()
    assert (np.diff([curve.dominant_eigenvalue for curve in study.curves]) > 0).all()


def test_the_queue_approaches_mm1_as_the_cycle_shortens():
    levels = np.array([1, 10, 50])
    link = mc.solve_multiplexer(Case("", 1e-4, 2.5).source, COUNT, 1.0)
    assert_allclose(link.at_least(levels), LOAD**levels, rtol=1e-4)
    assert_allclose(cycle_time_study(levels=levels).poisson, LOAD**levels, rtol=1e-12)


def test_burstiness_is_the_peak_rate_over_the_mean():
    for curve in burstiness_study().curves:
        source = curve.case.source
        assert_allclose(source.rates.max() / source.mean_rate, curve.case.burstiness)
