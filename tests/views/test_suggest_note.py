"""Where more states do not help a search, its note says what may."""

import pytest

import mmpp_core as mc
from mmpp_core.progress import unheard
from mmpp_views.pages.aggregate import searches
from mmpp_views.workspace.scene import Scene
from mmpp_views.workspace.state import View, Workspace


@pytest.mark.parametrize(("budget", "stalled"), [(1, False), (3, True)])
def test_a_stalled_search_points_to_the_other_order(monkeypatch, budget, stalled):
    monkeypatch.setattr(mc, "suggest_partition", lambda *_, **__: mc.Partition.parse("0-60:1"))
    work = Workspace({"kind": "example", "name": "voice-60"}, "", view=View(budget=budget))
    note = searches.suggest(Scene(work), unheard)["edit"]["view.steps"]["note"]
    assert ("other order" in note) == stalled
    assert note.endswith(searches.TRY_TUNING)
