"""Tasks for the tests of jobs. Their process imports this module, so it is kept light."""

import os
import signal
import time
from pathlib import Path

import numpy as np

from mmpp_views.workspace.items import MissingItemError, item_text

_hoard = []


def _holds(key):
    try:
        return bool(item_text(key))
    except MissingItemError:
        return False


def act(scene, report):
    match scene.arguments["do"]:
        case "count":
            return {"states": scene.original.n_states}
        case "tell":
            return {"process": os.getpid(), "model": _holds(scene.arguments["key"])}
        case "hoard":
            _hoard.append(np.ones(2**25))
            return {"process": os.getpid()}
        case "refuse":
            return scene.partition.parse("nonsense")
        case "fail":
            return 1 / 0
        case "die":
            return os.kill(os.getpid(), signal.SIGKILL)
        case "large":
            return {"text": "x" * 100_000}
        case "swell":
            return np.ones(2**28).sum()
        case path:
            Path(path).write_text(str(os.getpid()))
            report(0.5, "Half way", {"so far": 1})
            return time.sleep(100)
