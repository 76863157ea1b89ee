import ast
import subprocess
import sys
from pathlib import Path

import mmpp_core

CORE = Path(mmpp_core.__file__).parent
LAYERS = [
    "errors",
    "progress",
    "display",
    "limits",
    "checks",
    "numerics",
    "models",
    "descriptors",
    "simulation",
    "transformations",
    "queues",
    "reduction",
    "fitting",
    "planning",
    "files",
    "random_100",
    "examples",
    "__init__",
]
"""Each may import only those before it."""
DASHBOARD = ("dash", "plotly", "flask", "mmpp_views", "mmpp_explorer", "layouts", "callbacks")


def imports():
    """(file, dotted name) for everything that the core imports, inside functions too."""
    for path in CORE.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import | ast.ImportFrom):
                prefix = f"{'.' * node.level}{node.module}." if hasattr(node, "module") else ""
                yield from ((path.relative_to(CORE), prefix + alias.name) for alias in node.names)


def test_the_core_imports_nothing_of_the_dashboard_and_nothing_by_relative_name():
    assert [(path, name) for path, name in imports() if name.startswith((*DASHBOARD, "."))] == []


def test_a_folder_imports_only_those_above_it():
    inner = [(path, name) for path, name in imports() if name.startswith("mmpp_core.")]
    assert inner
    for path, name in inner:
        importer, imported = path.parts[0].removesuffix(".py"), name.split(".")[1]
        assert LAYERS.index(imported) <= LAYERS.index(importer), f"{path} imports {name}"


def test_importing_the_core_loads_no_slow_library():
    script = "import sys, mmpp_core; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], cwd=CORE.parent, text=True)
    slow = {"dash", "plotly", "pandas", "numba", "scipy.stats", "scipy.optimize", "scipy.signal"}
    assert slow.isdisjoint(loaded.split())
