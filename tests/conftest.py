"""Settings for the whole suite: one BLAS thread, and Hypothesis examples that never vary."""

import pytest
from hypothesis import HealthCheck, settings
from hypothesis.internal.conjecture import providers

from mmpp_views.server.settings import use_one_blas_thread

use_one_blas_thread(force=True)

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=50,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")
# Hypothesis also draws on the constants of whichever of our modules are loaded. That would make a
# test's examples depend on the tests that its worker ran before.
providers._get_local_constants = lambda: providers._local_constants


def pytest_addoption(parser):
    parser.addoption("--quick", action="store_true", help="Leave out the tests in a browser.")
    parser.addoption("--all", action="store_true", help="Run every test, as is the default.")


def _is_quick(config):
    return config.getoption("--quick") and not config.getoption("--all")


def pytest_collection_modifyitems(config, items):
    if _is_quick(config):
        config.hook.pytest_deselected(items=[i for i in items if "browser" in i.fixturenames])
        items[:] = [item for item in items if "browser" not in item.fixturenames]


def pytest_terminal_summary(terminalreporter, config):
    if _is_quick(config):
        terminalreporter.line("The tests in a browser were not run. Leave out --quick to run them.")


@pytest.fixture(scope="session", autouse=True)
def _own_job_folder(tmp_path_factory):
    """So that the tests share their places for jobs with no dashboard that is running."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("MMPP_EXPLORER_JOB_FOLDER", str(tmp_path_factory.mktemp("jobs") / "board"))
        yield
