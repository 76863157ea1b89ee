"""The accuracy sweep: hard models, each answer beside mpmath's. See docs/accuracy.md."""

import math
import time
import warnings
from collections import defaultdict
from dataclasses import dataclass, field

import numpy as np

import mmpp_core as mc
from tests.deadline import Hang, cpu_cap
from tests.sweep.cases import case
from tests.sweep.questions import ROUTINES

SCALES = (1.0, 1e9, 1e-9)


@dataclass
class Tally:
    tolerance: float = 0.0
    right: int = 0
    worst: float = 0.0
    seconds: float = 0.0
    refused: list[str] = field(default_factory=list)
    wrong: list[str] = field(default_factory=list)
    unchecked: list[str] = field(default_factory=list)
    """Questions whose reference did not converge."""

    def judge(self, question, scale, label, seconds=30):
        self.tolerance = question.tolerance
        try:
            with cpu_cap(seconds), warnings.catch_warnings():
                warnings.simplefilter("error")
                ours = np.asarray(question.ours(scale), dtype=float)
        except (mc.InputError, mc.ConvergenceError) as error:
            self.refused.append(f"{label}: {error}")
        except (Exception, Hang) as error:  # noqa: BLE001
            self.wrong.append(f"{label}: {error!r}")
            self.worst = math.inf
        else:
            truth = np.asarray(question.truth, dtype=float)
            error = float((abs(ours - truth) / np.maximum(abs(truth), question.floor)).max())
            self.worst = max(self.worst, math.inf if math.isnan(error) else error)
            if error <= question.tolerance:
                self.right += 1
            else:
                self.wrong.append(f"{label}: {ours} for {truth}")


def sweep(seeds, routines=ROUTINES):
    """A `Tally` for each kind of answer."""
    tallies = defaultdict(Tally)
    for seed in seeds:
        model = case(seed)
        for routine in routines:
            for question in routine(model):
                for scale in SCALES:
                    label = f"{question.detail}, seed {seed} ({model.family}), rates × {scale:g}"
                    tally, start = tallies[question.routine], time.process_time()
                    tally.judge(question, scale, label)
                    tally.seconds += time.process_time() - start
    return dict(tallies)
