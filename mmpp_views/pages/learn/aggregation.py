"""Lesson 4: aggregating 134 voice lines."""

import numpy as np

from mmpp_views.pages.learn.goals import curves_goal
from mmpp_views.pages.learn.steps import Attempt, Lesson, Step, near


def _mean_talking(attempt: Attempt) -> str:
    pi = attempt.scene.original.stationary
    how = "A line talks for 581.8 ms out of every 581.8 + 708.8, and there are 134 lines."
    wanted = float(pi @ np.arange(len(pi)))
    return near(attempt.typed, wanted, low=f"Too few. {how}", high=f"Too many. {how}", within=0.01)


LESSON = Lesson(
    "Aggregation",
    "Aggregating 134 voice lines",
    "workbench",
    [
        Step(
            "talking",
            "Where the chain lives",
            r"""Each of 134 lines talks for 581.8 ms on average, then is silent for 708.8 ms. State
$i$ has $i$ lines talking, so there are 135 states. If a line talks a share $p$ of the time,

$$\pi_i=\binom{134}{i}p^i(1-p)^{134-i}.$$

The bars show the share of the arrivals that come in each state.""",
            "How many lines are talking, on average?",
            _mean_talking,
            "Nearly all arrivals come within 20 states of that. The other states are seldom seen.",
            asks="Lines talking",
            units=("lines",),
        ),
        Step(
            "tails",
            "Merge the tails",
            r"""To **aggregate** a set $E$ is to put one state in its place, with the set's mean
rate:

$$\lambda_E=\frac{\sum_{i\in E}\pi_i\lambda_i}{\sum_{i\in E}\pi_i}.$$

The flows in and out stay as they were. Drag across the bars to make a set, or type it under
**Sets**, as in `0-20:1`.""",
            "Make a set of each tail. Reach 50 states or fewer, with both curves within 1%.",
            curves_goal(
                50,
                fewer="Take in all the states whose bars are too small to see, on both sides.",
                closer="A set reaches into the busy states. Pull its inner edge back.",
            ),
            "Most of the states are gone, and the curves have hardly noticed.",
        ),
        Step(
            "middle",
            "Fit the middle",
            """Now the middle is one state too. The mean rate is still exact, and the SQSD is close.
But look at the dispersion: the model has lost the slow wandering of the rate, and is all but
Poisson.

Click a set to choose what stands for it.""",
            "Bring both curves within 1%, with at most 4 states.",
            curves_goal(
                4,
                fewer="Merge the middle again, and give it two states.",
                closer="Click the middle set, and give it two states.",
            ),
            "Four states do the work of 135, and the mean wait is within about 5%.",
            sets="0-39:1, 40-82:1, 83-134:1",
        ),
        Step(
            "edges",
            "Mind the edges",
            """These are four states again, but one edge cuts through the busy states.

Each time the chain crosses an edge, the small model forgets where in the set it was. An edge that
is crossed often shortens its memory, and the dispersion falls.""",
            "Drag that edge until both curves are within 1%, with at most 4 states.",
            curves_goal(
                4,
                fewer="Keep to three sets that cover every state.",
                closer="Drag the left edge of the middle set left, to where the bars vanish.",
            ),
            "Put edges where the chain seldom goes.",
            sets="0-55:1, 56-82:2, 83-134:1",
        ),
    ],
    "voice-134",
)
