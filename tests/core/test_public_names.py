"""The library's names load on first use, and behave as if they had always been there."""

import pydoc
import subprocess
import sys
from pathlib import Path

import pytest

import mmpp_core as mc


@pytest.mark.parametrize(
    "script",
    [
        "import mmpp_core as mc; assert mc.models.MMPP is mc.MMPP",
        "import mmpp_core as mc; assert {'solve_queue', 'queues'} <= set(dir(mc))",
        "from mmpp_core import *; assert poisson(2).mean_rate == 2",
        "from mmpp_core.planning import max_sources",
    ],
)
def test_any_use_may_be_the_first(script):
    subprocess.run([sys.executable, "-c", script], cwd=Path(mc.__file__).parent.parent, check=True)


def test_help_lists_the_names_and_a_slip_is_an_attribute_error():
    assert "solve_queue(process" in pydoc.plain(pydoc.render_doc(mc))
    with pytest.raises(AttributeError, match="no attribute 'solve_queues'"):
        _ = mc.solve_queues
