"""Jobs, through the address that the browser uses, with real processes."""

import os
import secrets
import sqlite3
import time

import pytest

import mmpp_core as mc
from app import server
from mmpp_views.server.jobs import Job, runner
from mmpp_views.workspace.items import forget_items
from mmpp_views.workspace.models import describe_item
from mmpp_views.workspace.state import Workspace
from tests.views.job_tasks import act


@pytest.fixture(autouse=True)
def job(monkeypatch):
    monkeypatch.setattr(Job, "declared", {})
    Job("test", act, ("model",))
    yield
    runner.end_spares()


class Browser:
    def __init__(self, do, workspace=None, **more):
        self.token = secrets.token_hex(16)
        arguments = {"do": str(do), **more}
        self.request = (workspace or Workspace.first()).to_json() | {"arguments": arguments}

    def post(self, **message):
        return server.test_client().post("/_job", json={"token": self.token, **message})

    def start(self, **more):
        return self.post(job="test", request=self.request, **more).json

    def until(self, wanted):
        return eventually(lambda: wanted(state := self.post().json) and state)

    def finish(self, **more):
        assert self.start(**more) == {"running": True}
        return self.until(lambda state: not state["running"])


def eventually(condition):
    for _ in range(1200):
        if found := condition():
            return found
        time.sleep(0.05)
    raise AssertionError("It never happened.")


def is_gone(pid):
    try:
        os.kill(pid, 0)
    except ProcessLookupError:
        return True
    return False


def test_a_job_asks_for_a_lost_item_and_hands_its_result_over_once():
    description, items = describe_item("Mine", mc.on_off(7, 1, 1, 1))
    forget_items()
    browser = Browser("count", Workspace(description))
    asked = browser.post(job="test", request=browser.request)
    assert asked.headers["X-Missing-Item"] == description["item"]
    assert browser.finish(items=items)["value"] == {"states": 8}
    assert browser.post().json == {"retry": 0}


@pytest.mark.parametrize(
    ("do", "words"),
    [("refuse", "nonsense"), ("fail", "Something went wrong"), ("swell", "the 900 MB")],
)
def test_a_job_that_fails_says_why_without_a_traceback(do, words, monkeypatch):
    monkeypatch.setenv("MMPP_EXPLORER_JOB_MEGABYTES", "900")
    runner.end_spares()
    assert words in Browser(do).finish()["error"]


def test_a_process_does_the_next_job_without_the_last_ones_files_unless_it_has_grown(monkeypatch):
    monkeypatch.setenv("MMPP_EXPLORER_JOB_MEGABYTES", "1200")
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "1")
    runner.end_spares()
    model, _ = describe_item("Mine", mc.on_off(7, 1, 1, 1))
    first = Browser("tell", Workspace(model), key=model["item"]).finish()["value"]
    assert first["model"]
    assert "nonsense" in Browser("refuse").finish()["error"]
    assert Browser("tell", key=model["item"]).finish()["value"] == first | {"model": False}
    assert Browser("hoard").finish()["value"]["process"] == first["process"]
    eventually(lambda: is_gone(first["process"]))


def test_jobs_are_bounded_in_number_and_cancelling_ends_the_process(tmp_path, monkeypatch, caplog):
    monkeypatch.setenv("MMPP_EXPLORER_JOBS", "1")
    first, second = Browser(tmp_path / "pid"), Browser("count")
    first.start()
    state = first.until(lambda state: state.get("done"))
    assert (state["note"], state["value"]) == ("Half way", {"so far": 1})
    assert "value" not in first.post(version=state["version"]).json
    assert "Trying again every 2 s" in second.start()["note"]
    assert second.post().json == {"retry": 0}

    first.post(cancel=True)
    eventually(lambda: is_gone(int((tmp_path / "pid").read_text())))
    assert second.finish()["value"] == {"states": 135}
    assert "ended with" not in caplog.text


def test_a_job_is_stopped_at_its_time_limit(tmp_path, monkeypatch):
    monkeypatch.setenv("MMPP_EXPLORER_JOB_SECONDS", "1")
    assert "over the 1 s" in Browser(tmp_path / "pid").finish()["error"]


def test_a_folder_that_others_can_read_is_not_used(tmp_path, monkeypatch):
    tmp_path.chmod(0o755)
    monkeypatch.setenv("MMPP_EXPLORER_JOB_FOLDER", str(tmp_path))
    assert "open to other users" in Browser("count").start()["error"]


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("MMPP_EXPLORER_JOB_FOLDER", str(tmp_path / "jobs"))
    return tmp_path / "jobs"


def test_a_killed_job_says_so_and_is_logged(caplog):
    assert "(signal 9), as it does when memory runs out" in Browser("die").finish()["error"]
    assert "ended with signal 9" in caplog.text


def test_a_folder_that_cannot_be_made_is_named_in_the_log_alone(folder, caplog):
    folder.write_text("a file in its way")
    error = Browser("count").start()["error"]
    assert "file exists" in error
    assert "set MMPP_EXPLORER_JOB_FOLDER" in error
    assert str(folder) in caplog.text
    assert str(folder) not in error


@pytest.mark.parametrize("damage", ["not a database", "cut short", "another table"])
def test_a_damaged_board_is_made_afresh(folder, damage):
    Browser("count").post()
    file = folder / "jobs-1.sqlite"
    if damage == "another table":
        file.unlink()
        (database := sqlite3.connect(file)).execute("CREATE TABLE jobs (other)")
        database.close()
    else:
        file.write_bytes(file.read_bytes()[:5000] if damage == "cut short" else b"rubbish" * 999)
    assert Browser("count").finish()["value"] == {"states": 135}


def test_a_result_too_large_for_the_disk_gives_the_reason(folder, monkeypatch):
    connect = sqlite3.connect

    def small(*arguments, **options):
        (database := connect(*arguments, **options)).execute("PRAGMA max_page_count = 5")
        return database

    monkeypatch.setattr(sqlite3, "connect", small)
    assert "disk is full" in Browser("large").finish()["error"]


ROUTES = sorted(
    rule.rule
    for rule in server.url_map.iter_rules()
    if "POST" in rule.methods and "<" not in rule.rule
)


@pytest.mark.parametrize("route", ROUTES)
@pytest.mark.parametrize(
    "body",
    [b"{", b"\xff\xfe\x00", b"[1]", b"null", b"{}", b"[" * 100_000]
    + [b'{"%s": %s}' % (key, b"[" * 900 + b"]" * 900) for key in (b"link", b"request")],
    ids=range(8),
)
def test_a_malformed_or_deeply_nested_body_gets_a_400(route, body):
    reply = server.test_client().post(route, data=body, content_type="application/json")
    assert reply.status_code == (200 if (route, body) == ("/_item", b"{}") else 400)  # Any text.
