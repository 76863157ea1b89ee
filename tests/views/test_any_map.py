"""A MAP that is not an MMPP, as the current model."""

import pytest

import mmpp_core as mc
from callbacks import aggregate
from mmpp_views.pages.aggregate import searches
from mmpp_views.pages.queue import plots
from mmpp_views.server.jobs import silent
from mmpp_views.workspace.model_choice import adopt
from mmpp_views.workspace.models import describe_item
from mmpp_views.workspace.scene import Scene
from mmpp_views.workspace.state import Workspace

ERLANG = mc.MAP([[-2, 2], [0, -2]], [[0, 0], [2, 0]])


@pytest.fixture
def work():
    description, _ = describe_item("Erlang", ERLANG)
    changes = adopt(description, Workspace.first(), None)
    return Workspace(changes["model"], changes["sets"], queue=changes["queue"]).to_json()


def test_it_has_curves_and_a_queue(work):
    figure, card, _ = aggregate.show_curves(work)
    assert [trace["name"] for trace in figure["data"]] == ["Original"] * 3
    assert "A MAP of 2 states" in str(card)
    original, poisson = plots.tail_plot(Scene.read(work)).figure["data"]
    assert original["y"][1] < poisson["y"][1]


def test_what_needs_an_mmpp_says_so(work):
    assert "needs an MMPP" in str(aggregate.show_fractions(work))
    assert "needs an MMPP" in str(aggregate.show_chain(work))
    with pytest.raises(mc.InputError, match="needs an MMPP"):
        searches.suggest(Scene.read(work), silent)
