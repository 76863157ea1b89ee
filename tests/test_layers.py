"""Which module may import which. The contracts are in `pyproject.toml`."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
PACKAGES = ("mmpp_core", "mmpp_views", "layouts", "callbacks", "commands")


def lint(folder):
    script = "from importlinter.cli import lint_imports; raise SystemExit(lint_imports(no_cache=1))"
    return subprocess.run(
        [sys.executable, "-c", script], cwd=folder, capture_output=True, text=True, check=False
    )


def test_the_import_contracts_are_kept():
    done = lint(ROOT)
    assert done.returncode == 0, done.stdout + done.stderr


@pytest.mark.parametrize(
    ("file", "line", "contract"),
    [
        ("mmpp_views/notebook.py", "import mmpp_core.models.trace", "interfaces are used"),
        ("mmpp_core/numerics/poisson.py", "import mmpp_core.numerics.uniformization", "a circle"),
    ],
)
def test_a_forbidden_import_breaks_its_contract(tmp_path, file, line, contract):
    for name in PACKAGES:
        shutil.copytree(ROOT / name, tmp_path / name, ignore=shutil.ignore_patterns("__pycache__"))
    shutil.copy(ROOT / "pyproject.toml", tmp_path)
    (tmp_path / file).write_bytes((ROOT / file).read_bytes() + f"\n{line}\n".encode())
    assert f"{contract} BROKEN" in lint(tmp_path).stdout


def test_importing_the_core_loads_no_slow_library():
    script = "import sys, mmpp_core; mmpp_core.solve_queue; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], cwd=ROOT, text=True)
    slow = {"dash", "plotly", "pandas", "numba", "scipy.stats", "scipy.optimize", "scipy.signal"}
    assert slow.isdisjoint(loaded.split())
