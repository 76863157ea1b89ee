"""Many users on one server: what they share, what they cannot see, and what cannot stall them."""

import gzip
import http.client
import json
import os
import re
import signal
import socket
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing
from types import SimpleNamespace
from unittest.mock import Mock

import numpy as np
import psutil
import pytest
from dash import Dash, html
from plotly.io.json import to_json_plotly

import mmpp_core as mc
from app import server
from benchmarks._client import CALLBACK, Client, drag_request
from callbacks import aggregate
from mmpp_views.server import admission, delivery, settings, startup
from mmpp_views.server.jobs import Job, runner
from mmpp_views.workspace.caching import clear_caches
from mmpp_views.workspace.items import MAX_REQUEST_BYTES, forget_items, keep_item
from mmpp_views.workspace.models import describe_item
from mmpp_views.workspace.state import Workspace
from tests.commands.running import PATIENCE, ROOT, fetch, serving
from tests.commands.test_serve import SMALL_APP
from tests.views.job_tasks import act
from tests.views.test_jobs import Browser, eventually

FIRST = Workspace.first().to_json()
LARGE = FIRST | {"model": {"kind": "on-off", "lines": 4000}}


def drag(work, **more):
    return server.test_client().post(f"/{CALLBACK}", json=drag_request(work) | more)


def own_work(lines, unit):
    description, items = describe_item("Mine", mc.on_off(lines, 1, 2, 3, unit=unit))
    return Workspace(description, "0-2:1").to_json(), items


def test_users_whose_models_have_one_name_each_get_their_own():
    works = [own_work(lines, unit) for lines in (5, 6) for unit in ("alice", "bob")]
    alone = []
    for work, items in works:
        clear_caches()
        forget_items()
        alone.append(drag(work, items=items).data)
    assert len(set(alone)) == 4
    clear_caches()
    with ThreadPoolExecutor(4) as pool:
        replies = list(pool.map(lambda each: drag(each[0], items=each[1]), 3 * works))
    assert [reply.data for reply in replies] == 3 * alone
    assert {reply.headers["Cache-Control"] for reply in replies} == {"no-store"}
    assert not any("Set-Cookie" in reply.headers for reply in replies)


def test_an_item_cannot_be_put_under_anothers_hash():
    (work, items), (_, other) = own_work(5, "alice"), own_work(5, "bob")
    clear_caches()
    forget_items()
    assert b"bob" not in drag(work, items=dict(zip(items, other.values(), strict=True))).data
    assert drag(work).headers["X-Missing-Item"] in items
    assert keep_item("?") != keep_item("\ud800")


def test_a_job_is_its_owners_alone_and_starts_again_if_a_restart_ends_it(monkeypatch, tmp_path):
    monkeypatch.setattr(Job, "declared", {})
    Job("test", act, ("model",))
    owner, other = Browser(tmp_path / "pid"), Browser(tmp_path / "pid")
    owner.start()
    owner.until(lambda state: state.get("value"))
    assert other.post().json == {"retry": 0}
    other.post(cancel=True)
    assert owner.post().json["running"]
    os.kill(int((tmp_path / "pid").read_text()), signal.SIGTERM)
    assert owner.until(lambda state: not state.get("running")) == {"retry": 0}
    runner.end_spares()


def test_heavy_requests_are_bounded_and_a_light_one_passes_them(monkeypatch):
    inside, release, waits = [], threading.Event(), aggregate._waits

    def stall(scene):
        if "lines" in scene.workspace.model:
            inside.append(scene)
            release.wait(PATIENCE)
        return waits(scene)

    monkeypatch.setattr(aggregate, "_waits", stall)
    with ThreadPoolExecutor(startup.THREADS) as pool, ExitStack() as end:
        end.callback(release.set)
        sent = [pool.submit(drag, LARGE) for _ in range(startup.THREADS)]
        eventually(lambda: sum(each.done() for each in sent) == 8 and len(inside) == 2)
        assert "135 → 4 states" in pool.submit(drag, FIRST).result(PATIENCE).text
        upload = server.test_client().post("/_item", data="A" * (admission.HEAVY_BYTES + 1))
        assert (upload.status_code, upload.headers["Retry-After"]) == (429, "2")
        assert len(inside) == 2
    assert sorted(each.result().status_code for each in sent) == 8 * [200] + 8 * [429]
    assert drag(LARGE).status_code == 200


def test_a_large_model_or_any_file_is_heavy():
    def naming(size):
        return drag_request(FIRST | {"model": {"item": keep_item("x" * size)}})

    assert admission.is_heavy(naming(admission.HEAVY_BYTES + 1))
    assert admission.is_heavy({"state": [{"property": "contents", "value": "data:"}]})
    assert not any(map(admission.is_heavy, [naming(9), drag_request(FIRST), None, {"inputs": 3}]))


@pytest.mark.parametrize(("patience", "order"), [(PATIENCE, "ab"), (0.01, "ba")])
def test_light_requests_take_turns_and_overtake_a_slow_one(patience, order):
    turns, done = admission.Turns(patience=patience), []

    def second():
        with turns.enter():
            done.append("b")

    with turns.enter():
        (thread := threading.Thread(target=second)).start()
        thread.join(0.2 if order == "ab" else PATIENCE)
        done.append("a")
    thread.join()
    assert "".join(done) == order


def test_too_long_a_body_is_refused_before_it_is_read():
    unread = Mock(spec=["read"])
    claim = {"CONTENT_LENGTH": str(MAX_REQUEST_BYTES + 1), "wsgi.input": unread}
    assert server.test_client().post("/_item", environ_overrides=claim).status_code == 413
    assert not unread.read.called
    with (
        serving(sys.executable, "-c", SMALL_APP, cwd=ROOT) as url,
        closing(http.client.HTTPConnection(url.removeprefix("http://"), timeout=60)) as connection,
    ):
        connection.request("POST", "/", headers={"Content-Length": claim["CONTENT_LENGTH"]})
        assert connection.getresponse().status == 413
    script = (ROOT / "assets" / "transport.js").read_text()
    assert f"MAX_REQUEST_BYTES = {MAX_REQUEST_BYTES >> 20} * 2 ** 20" in script


def test_static_files_are_packed_for_a_network_and_may_be_kept():
    client, accept = server.test_client(), {"Accept-Encoding": "gzip"}
    page = client.get("/").text
    for pattern in (r"/assets/all\.js[^\"]+", r"/_dash-component-suites/[^\"]+renderer\.[^\"]+"):
        path = re.search(pattern, page)[0]
        with (
            client.get(path, headers=accept) as local,
            client.get(path, base_url="http://room", headers=accept) as remote,
            client.get(path, base_url="http://room") as plain,
        ):
            assert gzip.decompress(remote.data) == local.data == plain.data
            assert len(remote.data) < len(local.data) / 2
            assert remote.cache_control.max_age == 365 * 24 * 3600


@pytest.mark.parametrize("text", ["</p> é", "\ud800"])
def test_replies_are_encoded_as_plotly_would(text):
    numbers = [np.eye(2)[:, 0], np.float64(0.1), np.int64(3), float("nan"), (1e-300, np.inf)]
    reply = {"a": html.Div([html.P(text)]), "b": numbers}
    assert json.loads(delivery.encode(reply)) == json.loads(to_json_plotly(reply, engine="json"))


def test_the_room_is_told_the_addresses_of_real_networks(monkeypatch, capsys):
    networks = {"lo": "127.0.0.1", "wlan0": "192.0.2.7", "docker0": "192.0.2.8", "off": "192.0.2.9"}
    addresses = {n: [Mock(family=socket.AF_INET, address=a)] for n, a in networks.items()}
    states = {name: SimpleNamespace(isup=name != "off") for name in networks}
    monkeypatch.setattr(psutil, "net_if_addrs", lambda: addresses)
    monkeypatch.setattr(psutil, "net_if_stats", lambda: states)
    listener = Mock(family=socket.AF_INET, getsockname=lambda: ("0.0.0.0", 8050))
    listener.__enter__, listener.__exit__ = lambda _: listener, lambda *_: None
    monkeypatch.setattr(startup, "listen", lambda *_: listener)
    monkeypatch.setattr(startup, "room_server", Mock())
    startup.serve(Mock(), host="0.0.0.0", open_browser=False)
    assert "this address:\n  http://192.0.2.7:8050  (wlan0)\nIt has" in capsys.readouterr().out
    states.clear()
    assert "on no network" in startup.invitation(socket.AF_INET, 8050, "")


@pytest.mark.parametrize("prefix", ["http://host/a", "/a b", "/../a", "/assets"])
def test_an_impossible_prefix_is_refused(command, monkeypatch, prefix):
    monkeypatch.setenv(settings.PREFIX_VARIABLE, "")
    assert repr(prefix) in command("--url-prefix", prefix).refusal()


GUNICORN_SETTINGS = """
import os, pathlib
def post_worker_init(worker):
    facts = len(os.listdir("/proc/self/task")), worker.wsgi.debug
    pathlib.Path(__file__).with_name(f"worker-{os.getpid()}").write_text(repr(facts))
"""


@pytest.mark.skipif(sys.platform != "linux", reason="It counts threads in /proc.")
def test_gunicorns_workers_share_jobs_and_fetch_items_with_one_blas_thread(tmp_path):
    (config := tmp_path / "settings.py").write_text(GUNICORN_SETTINGS)
    plain = {key: value for key, value in os.environ.items() if key not in settings.BLAS_VARIABLES}
    plain |= {"FLASK_DEBUG": "1", "DASH_DEBUG": "true", settings.PREFIX_VARIABLE: "class"}
    with ExitStack() as end:
        listener = end.enter_context(socket.create_server(("127.0.0.1", 0)))
        flags = f"--workers 2 --threads 4 --bind fd://{listener.fileno()} --no-control-socket"
        command = [sys.executable, "-m", "gunicorn", *flags.split(), "-c", config, "app:server"]
        master = subprocess.Popen(command, cwd=ROOT, env=plain, pass_fds=[listener.fileno()])
        end.enter_context(master)
        end.callback(master.terminate)
        eventually(lambda: [p.read_text() != "" for p in tmp_path.glob("worker-*")] == [True] * 2)
        assert {path.read_text() for path in tmp_path.glob("worker-*")} == {"(1, False)"}
        url = f"http://127.0.0.1:{listener.getsockname()[1]}/"
        assert b'"/class/assets/all.js' in fetch(url)  # As from a proxy that strips the prefix.

        # A connection stays with the worker that took it, so one is paused while the other does.
        work, items = own_work(7, "s")
        clients = [end.enter_context(closing(Client(f"{url}class/", items=items))) for _ in "ab"]
        first, second = psutil.Process(master.pid).children()
        replies = []
        for client, paused in zip(clients, (second, first), strict=True):
            paused.suspend()
            try:
                replies.append(client.post(CALLBACK, drag_request(work)).decode())
                if client is clients[0]:
                    assert client.job(job="original-waits", request=work) == {"running": True}
            finally:
                paused.resume()
        assert replies[0] == replies[1]
        assert "8 → 6 states" in replies[0]
        clients[1].token = clients[0].token
        state = eventually(lambda: not (state := clients[1].job())["running"] and state)
        source = mc.on_off(7, 1, 2, 3)
        right = mc.solve_queue(source, mc.Deterministic(0.8 / source.mean_rate)).wait.mean()
        assert state["value"]["mean"] == pytest.approx(right, rel=1e-8)


def test_a_changed_asset_changes_the_address_that_browsers_keep(tmp_path):
    def served(second):
        (tmp_path / "b.js").write_text(second)
        (tmp_path / "a.js").write_text("first(); // No line break follows.")
        app = Dash(assets_folder=str(tmp_path), include_assets_files=False)
        app.layout = html.Div()
        delivery.serve_bundles(app)
        client = app.server.test_client()
        (address,) = re.findall(r'src="(/assets/[^"]+)"', client.get("/").text)
        return address, client.get(address).text

    before, again, after = served("one();"), served("one();"), served("two();")
    assert before == again
    assert before[0] != after[0]
    assert after[1] == "first(); // No line break follows.\ntwo();"
