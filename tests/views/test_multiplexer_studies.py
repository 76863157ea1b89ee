import numpy as np
import pytest
from numpy.testing import assert_allclose

import mmpp_core as mc
from mmpp_views.figures.theme import Role
from mmpp_views.pages.multiplexer.source_studies import (
    BURSTINESSES,
    COUNT,
    LOAD,
    STUDIES,
    OnOffSource,
    overflow_study,
)


@pytest.mark.parametrize("title", STUDIES)
def test_each_case_overflows_more_than_the_one_before_at_the_same_load(title):
    *curves, poisson = overflow_study(title, levels=range(1, 300)).curves.values()
    tails = np.array([poisson, *curves])
    assert_allclose(tails[:, 0], 0.8333, rtol=1e-10)
    assert (np.diff(tails[:, 1:], axis=0) > 0).all()
    slopes = [mc.dominant_eigenvalue(each.process, COUNT, 1.0) for each in STUDIES[title]]
    assert (np.diff(slopes) > 0).all()


def test_the_queue_approaches_mm1_as_the_cycle_shortens():
    levels = np.array([1, 10, 50])
    link = mc.solve_multiplexer(OnOffSource("", 1e-4, 2.5).process, COUNT, 1.0)
    assert_allclose(link.at_least(levels), LOAD**levels, rtol=1e-4)
    poisson = overflow_study("Cycle time", levels=levels).curves[Role.POISSON]
    assert_allclose(poisson, LOAD**levels, rtol=1e-12)


def test_burstiness_is_the_peak_rate_over_the_mean():
    for each in BURSTINESSES:
        assert_allclose(each.process.rates.max() / each.process.mean_rate, each.burstiness)
