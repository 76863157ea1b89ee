"""Lesson 1: what modulation does to a Poisson stream."""

import mmpp_core as mc
from mmpp_core.formats import duration, number, rate
from mmpp_views.figures.words import DISPERSION_LIMIT, MEAN_WAIT
from mmpp_views.pages.learn import streams
from mmpp_views.pages.learn.steps import Attempt, Display, Lesson, Slider, Step, last_that, near
from mmpp_views.pages.learn.streams import mean_wait, stream

SWING = Slider("Swing a", 0, 1, 0.05, 0)


def _show(process: mc.BirthDeathMMPP, attempt: Attempt, *, limit: bool = True) -> Display:
    look = attempt.scene.look
    readings = [("Mean rate", rate(process.mean_rate, "s"), "")]
    if limit:
        readings.append((DISPERSION_LIMIT, number(mc.dispersion_limit(process)), ""))
    figures = [streams.arrivals_figure(process, look), streams.dispersion_figure(process, look)]
    return Display(readings, figures)


def _show_waits(attempt: Attempt) -> Display:
    swing, look = attempt.slider, attempt.scene.look
    readings = [
        (MEAN_WAIT, duration(mean_wait(swing), "s"), ""),
        ("Times the Poisson wait", number(mean_wait(swing) / mean_wait(0.0)), ""),
    ]
    figures = [streams.arrivals_figure(stream(swing), look), streams.waits_figure(swing, look)]
    return Display(readings, figures)


def _nearly_poisson(attempt: Attempt) -> str:
    limit = mc.dispersion_limit(stream(0.5, stay=attempt.slider))
    hint = f"It is {number(limit)}. With shorter stays, the fast and slow spells average out."
    return hint if limit > 1.25 else ""


LESSON = Lesson(
    "Modulation",
    "What modulation does to a Poisson stream",
    "plots",
    [
        Step(
            "swing",
            "Let the rate swing",
            r"""A Poisson stream has one steady rate $\lambda$. In a **Markov-modulated Poisson
process** (MMPP), a hidden Markov chain sets the rate. This one switches at random between
$\lambda(1-a)$ and $\lambda(1+a)$.

Count the arrivals $N(t)$ in a window of length $t$. Their **dispersion** is

$$I(t)=\frac{\operatorname{Var}N(t)}{\operatorname{E}N(t)},$$

which is 1 for a Poisson stream, in every window.""",
            "Move the slider until the dispersion in long windows is 6.",
            lambda attempt: near(
                mc.dispersion_limit(stream(attempt.slider)),
                6,
                low="The curve levels off below 6. Move the two rates further apart.",
                high="The curve levels off above 6. Bring the two rates closer.",
            ),
            "The mean rate never moved, yet the arrivals now come in clumps.",
            lambda attempt: _show(stream(attempt.slider), attempt),
            SWING,
        ),
        Step(
            "stay",
            "Switch faster",
            r"""The swing is now $a=0.5$, and each stay at one rate lasts $T$ on average.

A window much shorter than $T$ holds so few arrivals that they look Poisson. A long window sees
whole spells of each rate, and the longer those last, the more its count varies.""",
            "Bring the dispersion in long windows down to 1.25 or less.",
            _nearly_poisson,
            "Modulation matters only if a stay is long enough to hold several arrivals.",
            lambda attempt: _show(stream(0.5, stay=attempt.slider), attempt),
            Slider("Mean stay T (s)", 0.1, 8, 0.1, 5),
        ),
        Step(
            "limit",
            "Predict it",
            r"""The rate has variance $(\lambda a)^2$, and forgets itself in a time $T/2$. Together
they give the height at which the curve levels off:

$$I(\infty)=1+\lambda a^2T.$$

This stream switches between 1 and 7 arrivals a second, and stays 4 s on average.""",
            r"Work out $I(\infty)$, and compare it with the curve.",
            lambda attempt: near(
                attempt.typed,
                mc.dispersion_limit(stream(0.75, stay=4)),
                low="Too low. λ is the mean of 1 and 7, and λ(1 + a) = 7. Remember to add the 1.",
                high="Too high. λ is the mean of 1 and 7, and λ(1 + a) = 7. Remember to square a.",
            ),
            "Burstiness has two parts: how far the rate swings, and how long it remembers.",
            lambda attempt: _show(stream(0.75, stay=4), attempt, limit=False),
            asks=DISPERSION_LIMIT,
        ),
        Step(
            "wait",
            "Feed a queue",
            r"""Send the stream, with $\lambda=4$ a second, to a server that takes $h=0.2$ s for
each arrival. The load is $\rho=\lambda h=0.8$, whatever the swing. Poisson arrivals wait

$$W=\frac{\rho h}{2(1-\rho)}=0.4\text{ s}$$

on average. But past $a=0.25$, the high rate is more than the server can clear.""",
            "Find the smallest swing that at least triples the mean wait.",
            lambda attempt: last_that(
                lambda swing: mean_wait(swing) >= 3 * mean_wait(0.0),
                attempt.slider,
                -SWING.step,
                fails="The wait is not yet three times Poisson's. Widen the swing.",
                spare="That triples it, and so does a smaller swing.",
            ),
            "The load alone does not tell you the wait. Spells of overload do the damage.",
            _show_waits,
            SWING,
        ),
    ],
)
