"""Lesson 5: when the curves match and the queue does not."""

import numpy as np

from mmpp_views.figures.words import PERCENTILE_LEVEL
from mmpp_views.pages.learn.goals import wait_goal
from mmpp_views.pages.learn.steps import Attempt, Lesson, Step, near
from mmpp_views.pages.queue.results import solved

_FOUR_STATES = "0-34:1, 35-74:2, 75-120:1"


def _shortfall(attempt: Attempt) -> str:
    scene = attempt.scene
    true, small = (
        solved(each, scene.queue).wait.ppf(PERCENTILE_LEVEL)
        for each in (scene.original, scene.aggregated)
    )
    how = "An error of -50% would mean half of the true figure, which is then 2 times as long."
    return near(
        attempt.typed, true / small, low=f"Too low. {how}", high=f"Too high. {how}", within=0.05
    )


def _first_overload(attempt: Attempt) -> str:
    scene = attempt.scene
    return near(
        attempt.typed,
        int(np.argmax(scene.mmpp.rates * scene.queue.service.mean > 1)),
        low="The link keeps up with that many. Solve i / 20.53 > 3 for a whole number i.",
        high="Fewer lines already overload it. Solve i / 20.53 > 3 for a whole number i.",
        within=0,
    )


LESSON = Lesson(
    "The queue",
    "When curves match and the queue does not",
    "workbench",
    [
        Step(
            "shortfall",
            "A good fit that fails",
            """Take 120 lines, and the recipe that worked for 134. Both curves are within 1%, so the
four states look like a success.

Now send both streams to a link that takes 1/3 ms for a packet, and compare the tails of the
wait. The scorecard gives the small model's errors against the original.""",
            "How many times as long as the small model's is the true 99.9th percentile?",
            _shortfall,
            "The long waits are all but gone. Matching curves is no proof about a queue.",
            asks="Times as long",
            units=("times", "times as long", "x", "×"),
            sets=_FOUR_STATES,
        ),
        Step(
            "overload",
            "Find the overload",
            r"""A talking line sends a packet every 20.53 ms, and the link clears $\mu=3$ packets a
ms. With $i$ lines talking, a backlog grows at

$$\lambda_i-\mu=\frac{i}{20.53}-3$$

packets a ms. Where that is positive, it goes on growing until enough lines fall silent.""",
            "What is the fewest lines talking that overload the link?",
            _first_overload,
            "Those states are underlined in red. Both of the middle set's two rates are below 3, "
            "so the small model has averaged away nearly all of the overload.",
            asks="Lines talking",
            units=("lines",),
            sets=_FOUR_STATES,
        ),
        Step(
            "keep",
            "Keep what matters",
            """The curves weigh each state by how often it is seen. The queue cares most for the
rare states that overload it, and for how long they last.

Click a set to choose what stands for it. It can also keep all of its states.""",
            "Bring the mean wait within 5%, with at most 45 states.",
            wait_goal(
                45,
                fewer="Leave the two tails merged.",
                closer="The overload begins inside the middle set. Click it, and keep its states.",
            ),
            "With the overloads back, the tails of the wait agree.",
            sets=_FOUR_STATES,
        ),
        Step(
            "trim",
            "Spend states wisely",
            """That took 42 states. The queue needs those around the start of the overload, and can
spare many of the rest. Watch the dispersion as you drag: this time it is the curve that pays.""",
            "Drag the two inner edges. Reach 22 states or fewer, with the mean wait within 5%.",
            wait_goal(
                22,
                fewer="Drag the left set's edge a long way in, and the right set's a little.",
                closer="Keep the states on both sides of 62, where the overload begins.",
            ),
            "A small model is good for a purpose. Judge it by the figure that you need.",
            sets="0-34:1, 75-120:1",
        ),
    ],
    "voice-120",
)
