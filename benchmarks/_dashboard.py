"""A dashboard in its own process, and a browser on it, for benchmarks of the page."""

import json
import multiprocessing
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from playwright.sync_api import Browser, Page, sync_playwright

from mmpp_views.server.startup import listen, room_server
from mmpp_views.workspace.state import Json
from scripts.browser import find_chromium


@dataclass(frozen=True)
class Running:
    url: str
    pid: int


def _replaying(show: Callable[[Json], Any]) -> Callable[[Json], Any]:
    """Answers a request that it has seen before with the same reply, and no computation."""
    replies: dict[str, Any] = {}

    def replay(request: Json) -> Any:
        key = json.dumps([request["model"], request["sets"], request["results"]])
        if key not in replies:
            replies[key] = show(request)
        return replies[key]

    return replay


def _serve(ports: Any, replay: bool) -> None:
    from callbacks import aggregate

    if replay:
        aggregate.show_curves = _replaying(aggregate.show_curves)  # type: ignore[assignment]
    from app import server

    listener = listen("127.0.0.1", 0)
    ports.put(listener.getsockname()[1])
    room_server(server, listener).run()


@contextmanager
def dashboard(*, replay: bool = False) -> Iterator[Running]:
    context = multiprocessing.get_context("spawn")
    ports = context.Queue()
    process = context.Process(target=_serve, args=(ports, replay))
    process.start()
    try:
        assert process.pid is not None
        yield Running(f"http://127.0.0.1:{ports.get(timeout=60)}/", process.pid)
    finally:
        process.terminate()
        process.join()


@contextmanager
def chromium() -> Iterator[Browser]:
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=find_chromium(), args=["--disable-gpu"])


def open_page(browser: Browser, url: str, workspace: Json) -> Page:
    page = browser.new_page(viewport={"width": 1366, "height": 768})
    stored = json.dumps(json.dumps(workspace))
    page.add_init_script(f"sessionStorage.setItem('mmpp-workspace', {stored})")
    page.goto(url)
    page.locator(".set-handle").first.wait_for()
    page.wait_for_function("mmpp.requests.idle", timeout=300_000)
    page.wait_for_timeout(1000)
    return page
