"""Set up `.venv` and a browser, and run every test. Arguments go on to pytest.

`--quick` leaves out the tests in a browser.
"""

import os
import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parent.parent))

from scripts.browser import NoBrowserError, ensure_chromium
from scripts.environment import ROOT, hand_over, prepare

if __name__ == "__main__":
    python = prepare(for_tests=True)
    try:
        ensure_chromium(python)
    except NoBrowserError as error:
        sys.exit(str(error))
    os.chdir(ROOT)
    # A file stays on one worker, so that its servers and builds are made once. In their own order
    # the slow browser files come first, and the quick ones even out the end.
    workers = ["-n", "2", "--dist", "loadfile", "--no-loadscope-reorder"]
    hand_over(python, ["-m", "pytest", *workers, *sys.argv[1:]])
