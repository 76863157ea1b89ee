"""A real server and a real Chromium. Without a browser these tests fail: they never skip."""

import json
import time

import pytest
from playwright.sync_api import expect, sync_playwright

from mmpp_views.server.patches import CALLBACK_ROUTE
from mmpp_views.workspace.state import Workspace
from scripts.browser import find_chromium
from tests.browser.driver import Dashboard, Server

LAPTOP = {"viewport": {"width": 1366, "height": 768}}
PHONE = {"viewport": {"width": 390, "height": 844}, "has_touch": True, "is_mobile": True}

expect.set_options(timeout=15_000)


@pytest.fixture(scope="session")
def server():
    """Runs in this process, so a test can clear its caches or patch it."""
    from app import server as application

    with Server(application) as running:
        yield running


@pytest.fixture(scope="session")
def late_server():
    """Answers each callback 300 ms late, as a distant server does. Open it with `new_page`."""
    from app import server as application

    def late(environ, start):
        if environ["PATH_INFO"].endswith(CALLBACK_ROUTE):
            time.sleep(0.3)
        return application(environ, start)

    with Server(late) as running:
        yield running


@pytest.fixture(params=["server", "late_server"])
def either_server(request):
    """Runs a test against the prompt server and against the late one."""
    return request.getfixturevalue(request.param)


@pytest.fixture(scope="session")
def browser():
    with sync_playwright() as playwright:
        chromium = playwright.chromium.launch(
            executable_path=find_chromium(), args=["--disable-gpu"]
        )
        yield chromium
        chromium.close()


def watched_page(browser, faults, *, allowed=(), **options):
    """A page with fresh storage, whose console messages and outside requests are `faults`."""

    def note_request(request):
        if not request.url.startswith(("http://127.0.0.1:", "data:", "blob:")):
            faults.append(f"a request left the machine: {request.url}")

    def note_message(message):
        if not any(words in message.text for words in allowed):
            faults.append(f"console {message.type}: {message.text}")

    context = browser.new_context(**LAPTOP | options)
    context.on("console", note_message)
    context.on("weberror", lambda error: faults.append(f"exception: {error.error.stack}"))
    context.on("request", note_request)
    return context.new_page()


@pytest.fixture
def new_page(browser):
    """Opens pages with settings of their own. A fault in one fails the test."""
    pages, faults = [], []

    def open_page(**options):
        pages.append(watched_page(browser, faults, **options))
        return pages[-1]

    yield open_page
    found = list(faults)
    for each in pages:
        each.context.close()
    assert found == []


@pytest.fixture(scope="session")
def _laptop(browser):
    faults = []
    return watched_page(browser, faults), faults


@pytest.fixture
def _tab(_laptop):
    """One tab serves many tests, as it keeps its scripts compiled."""
    page, faults = _laptop
    faults.clear()
    yield page
    found = list(faults)
    page.mouse.up()
    for key in ("Control", "Shift"):
        page.keyboard.up(key)
    for other in page.context.pages[1:]:
        other.close()
    assert found == []


def empty(page, server):
    page.goto(f"{server.url}assets/logo.svg")
    page.evaluate("localStorage.clear(); sessionStorage.clear()")
    page.evaluate("void indexedDB.deleteDatabase('mmpp-explorer')")


@pytest.fixture
def page(_tab, server):
    if _tab.url == server.url:
        empty(_tab, server)
    yield _tab
    empty(_tab, server)


@pytest.fixture
def rewound(_tab, server):
    """The first screen without loading it again, for tests that change only the sets and view."""
    dashboard = Dashboard(_tab)
    if _tab.url != server.url:
        return dashboard.open(server.url)
    _tab.evaluate(
        """(value) => {
            document.activeElement.blur();
            scrollTo(0, 0);
            sessionStorage.clear();
            mmpp.setEditor.closeMenu();
            mmpp.workspace.open({ value, restored: true });
        }""",
        json.loads(json.dumps(Workspace.first().to_json())),
    )
    return dashboard.settle()


@pytest.fixture
def dashboard(page, server):
    """The Aggregate page on a laptop's screen, as a newcomer first sees it."""
    return Dashboard(page).open(server.url)


@pytest.fixture
def phone(new_page, server):
    return Dashboard(new_page(**PHONE)).open(server.url)
