import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import mmpp_core

CORE = Path(mmpp_core.__file__).parent
LOOP = """
from mmpp_core.numerics.compiled import compiled

@compiled
def add_one(x):
    return x + 1
"""
CALL = "from loop import add_one; print(add_one(1), len(add_one.stats.cache_hits))"


def run(script, folder, **variables):
    kept = {name: value for name, value in os.environ.items() if not name.startswith("NUMBA_")}
    env = kept | {"PYTHONPATH": str(CORE.parent), "PYTHONDONTWRITEBYTECODE": "1"} | variables
    command = [sys.executable, "-c", script]
    return subprocess.check_output(command, cwd=folder, env=env, text=True).split()


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "loop.py").write_text(LOOP)
    return tmp_path


def test_only_the_helper_imports_numba():
    texts = {path.relative_to(CORE).as_posix(): path.read_bytes() for path in CORE.rglob("*.py")}
    users = {name for name, text in texts.items() if re.search(rb"(from|import) numba", text)}
    assert users == {"numerics/compiled.py"}


def test_a_long_queue_is_solved_where_no_cache_folder_can_be_made(tmp_path):
    # A file stands where each folder would, which stops root too.
    copy = shutil.copytree(CORE, tmp_path / CORE.name, ignore=shutil.ignore_patterns("__pycache__"))
    for package in list(copy.rglob("__init__.py")):
        (package.parent / "__pycache__").touch()
    script = """
import sys, mmpp_core as mc
queue = mc.solve_queue(mc.poisson(1.0), mc.Exponential(1.0), capacity=20_000)
compiled = sys.modules["mmpp_core.queues.finite.compiled"]
print(queue.length.mean(), compiled.back_substitute.stats.cache_path)
"""
    nowhere = str(copy / "__pycache__")
    mean, cache = run(script, tmp_path, HOME=nowhere, XDG_CACHE_HOME=nowhere)
    assert float(mean) == pytest.approx(10_000, rel=1e-9)
    assert cache == "None" or os.name == "nt"


def test_code_is_kept_and_a_damaged_cache_is_passed_over(folder):
    assert run(CALL, folder) == ["2", "0"]
    assert run(CALL, folder) == ["2", "1"]
    next(folder.rglob("*.nbi")).write_bytes(b"")
    assert run(CALL, folder) == ["2", "0"]


@pytest.mark.skipif(os.name == "nt", reason="There is no limit on a file's size.")
def test_a_loop_runs_on_a_full_disk(folder):
    full = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100)); "
    assert run(full + CALL, folder) == ["2", "0"]
    assert not list(folder.rglob("*.nbc"))
