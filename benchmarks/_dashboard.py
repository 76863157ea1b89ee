"""A dashboard in its own process, and a browser on it, for benchmarks of the page."""

import json
import shutil
import socket
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from urllib.error import URLError
from urllib.request import urlopen

from playwright.sync_api import Browser, Page, sync_playwright

from benchmarks.release import RELEASE
from mmpp_views.workspace.state import Json
from scripts.browser import find_chromium

_ROOT = Path(__file__).resolve().parents[1]


@dataclass(frozen=True)
class Running:
    url: str
    pid: int


@contextmanager
def dashboard(folder: Path = _ROOT) -> Iterator[Running]:
    """The one in `folder`, started as a user would."""
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    command = [sys.executable, "app.py", "--no-browser", "--port", str(port)]
    with subprocess.Popen(command, cwd=folder, stdout=subprocess.DEVNULL) as process:
        try:
            url = f"http://127.0.0.1:{port}/"
            while not _answers(f"{url}_dash-layout"):
                if process.poll() is not None:
                    raise RuntimeError(f"The dashboard in {folder} did not start.")
                time.sleep(0.2)
            yield Running(url, process.pid)
        finally:
            process.terminate()


def _answers(url: str) -> bool:
    try:
        with urlopen(url, timeout=120):
            return True
    except URLError:
        return False


@contextmanager
def released_dashboard() -> Iterator[Running]:
    """The last release's, unpacked from the history."""
    with TemporaryDirectory() as folder:
        archive = Path(folder, "release.zip")
        subprocess.run(["git", "archive", "-o", archive, RELEASE], cwd=_ROOT, check=True)
        shutil.unpack_archive(archive, folder)
        with dashboard(Path(folder)) as running:
            yield running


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
