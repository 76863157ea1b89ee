"""Each test fails if Dash or Plotly changes a private part that we rely on."""

import json
import re

import pytest
from dash import Dash, Input, Output, html, set_props
from plotly.offline import get_plotlyjs

from app import server
from mmpp_views.server import delivery, patches
from tests.commands.running import ROOT


@pytest.fixture(scope="module")
def page():
    return server.test_client().get("/").text


def script(name):
    return (ROOT / "assets" / name).read_text()


def test_the_page_loads_react_19(page):
    assert re.findall(r"/deps/react(?:-dom)?@(\d+)", page) == ["19", "19"]


def test_the_grids_script_is_served_but_not_in_the_page(page):
    assert "_dash-component-suites/dash_ag_grid" not in page
    address = re.search(r"_dash-component-suites/[\w/.]+", script("model-grid.js"))[0]
    assert b"AgGrid" in server.test_client().get(f"/{address}").data


def test_plotlys_script_is_where_the_head_start_looks(page):
    assert patches.plotly_file().read_bytes() == get_plotlyjs().encode()
    served = server.test_client().get(f"/{patches.plotly_address()}")
    assert served.data == patches.plotly_file().read_bytes()
    assert served.cache_control.max_age == 365 * 24 * 3600


def test_the_page_holds_the_prefix_where_the_scripts_read_it(page):
    config = re.search(r'<script id="_dash-config"[^>]*>(.*?)</script>', page, re.DOTALL)[1]
    assert json.loads(config)["requests_pathname_prefix"] == "/"


def test_a_callbacks_reply_passes_our_encoder_and_has_the_form_that_the_scripts_expect():
    app = Dash(include_assets_files=False)
    app.layout = html.Div([html.P(id=name) for name in "abc"])

    @app.callback(Output("a", "title"), Input("b", "title"))
    def answer(title):
        set_props("c", {"title": title})
        return title

    request = {
        "output": "a.title",
        "outputs": {"id": "a", "property": "title"},
        "inputs": [{"id": "b", "property": "title", "value": "sent"}],
    }
    patches.encode_replies_with(lambda reply: json.dumps({"ours": reply}))
    try:
        reply = app.server.test_client().post(f"/{patches.CALLBACK_ROUTE}", json=request).json
    finally:
        patches.encode_replies_with(delivery.encode)
    assert reply["ours"]["sideUpdate"] == {"c": {"title": "sent"}}
    assert f'"{patches.CALLBACK_ROUTE}"' in script("transport.js")
