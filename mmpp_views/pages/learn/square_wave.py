"""Lesson 2: the square wave and its spectrum."""

import mmpp_core as mc
from mmpp_core.formats import duration, number, rate
from mmpp_views.pages.learn.modulation import SWING
from mmpp_views.pages.learn.steps import Attempt, Display, Lesson, Slider, Step, last_that, near
from mmpp_views.pages.learn.streams import plateau, spectrum_figure, stream, wave_figure


def _show(process: mc.BirthDeathMMPP, attempt: Attempt) -> Display:
    look = attempt.scene.look
    readings = [
        ("Mean rate", rate(process.mean_rate, "s"), ""),
        ("Plateau S(0)", duration(plateau(process), "s"), ""),
    ]
    return Display(readings, [wave_figure(process, look), spectrum_figure(process, look)])


def _corner(attempt: Attempt) -> str:
    process = stream(0.0, rate=6)
    if not 0 < attempt.typed < 1e6:
        return "The corner lies within the plot: between 0.02 and 20 cycles a second."
    share = float(mc.sqsd(process, [attempt.typed])[0]) / plateau(process)
    there = f"There the spectrum is {number(share, digits=2)} of its plateau."
    return near(
        share,
        0.5,
        low=f"{there} Go lower, and remember that f is ω / 2π.",
        high=f"{there} Go higher: the two terms of the denominator must be equal.",
        within=0.05,
    )


LESSON = Lesson(
    "Square wave",
    "The square wave and its spectrum",
    "plots",
    [
        Step(
            "plateau",
            "Turn arrivals into a wave",
            r"""Flip a signal between 0 and 1 at every arrival. This square wave holds all of the
stream's timing, and its spectrum is the **square-wave spectral density** (SQSD). For a Poisson
stream it is

$$S(f)=\frac{\lambda}{\omega^2+4\lambda^2},\qquad\omega=2\pi f.$$

The line is this formula. The dots are measured on a long sample path, so they scatter.""",
            "Set the rate so that the flat part, the plateau, stands at 0.05 s.",
            lambda attempt: near(
                plateau(stream(0.0, rate=attempt.slider)),
                0.05,
                low="The plateau is too low. Put ω = 0 in the formula: a lower rate lifts it.",
                high="The plateau is too high. Put ω = 0 in the formula: a higher rate lowers it.",
            ),
            r"$S(0)=1/(4\lambda)$. A faster wave has less of its power at low frequencies.",
            lambda attempt: _show(stream(0.0, rate=attempt.slider), attempt),
            Slider("Rate λ (per s)", 1, 10, 0.5, 2),
        ),
        Step(
            "corner",
            "Find the corner",
            r"""At high frequencies only the flips themselves count, and the spectrum

$$S(f)=\frac{\lambda}{\omega^2+4\lambda^2},\qquad\omega=2\pi f,$$

falls as $\lambda/\omega^2$. The **corner** lies between that slope and the plateau. Here the
stream is Poisson, with $\lambda=6$ a second.""",
            "At what frequency $f$ has the spectrum fallen to half of its plateau?",
            _corner,
            r"The corner is at $f=\lambda/\pi$, so it tells you the rate.",
            lambda attempt: _show(stream(0.0, rate=6), attempt),
            asks="Frequency (cycles per s)",
            units=("cycles per s", "cycles/s", "per s", "/s", "Hz"),
        ),
        Step(
            "lift",
            "Modulate it",
            r"""Now let the rate swing between $\lambda(1-a)$ and $\lambda(1+a)$. In the slow spells
the wave rests for long stretches, which adds power at low frequencies.

For a chain with generator $Q$, stationary vector $\pi$ and rates on the diagonal of $\Lambda$,

$$S(f)=\tfrac12\operatorname{Re}\,\pi\,(i\omega I-Q+2\Lambda)^{-1}\mathbf{1}.$$""",
            "Find the smallest swing that at least doubles the plateau.",
            lambda attempt: last_that(
                lambda swing: plateau(stream(swing)) >= 2 * plateau(stream(0.0)),
                attempt.slider,
                -SWING.step,
                fails="The plateau is not yet twice Poisson's. Make the slow spells slower.",
                spare="That doubles it, and so does a smaller swing.",
            ),
            "The right-hand end did not move: it depends on the mean rate alone. The SQSD sees "
            "the gaps between arrivals, and the dispersion sees the long run. We will use both.",
            lambda attempt: _show(stream(attempt.slider), attempt),
            SWING,
        ),
    ],
)
