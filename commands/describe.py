"""`mmpp-explorer describe`: a model's main numbers."""

import math
from typing import TYPE_CHECKING

import mmpp_core as mc
from mmpp_core.formats import count_text, duration, number, per, rate, with_unit
from mmpp_views.figures import words

from .chain import chain_json, chain_table
from .model import ModelName, heading, load_model
from .output import AsJson, facts, print_blocks, print_json, table

if TYPE_CHECKING:
    from mmpp_core.checks import FloatArray

MOST_POINTS = 10


def describe(name: ModelName, as_json: AsJson = False) -> None:
    """Print a model's rate, burstiness, two-state fit and curves."""

    model = load_model(name, classes=True)
    process, unit = model.source, model.source.unit
    gap, square = mc.gap_moments(process, 2)
    scv = square / gap**2 - 1
    correlation = mc.gap_correlation(process, [1])[0]
    limit = mc.dispersion_limit(process)
    fit = mc.heffes(process) if isinstance(process, mc.MMPP) else None
    grid = mc.curve_grid(process)
    frequencies, times = _powers_of_ten(grid.frequencies), _powers_of_ten(grid.times)
    sqsd, dispersion = mc.sqsd(process, frequencies), mc.dispersion(process, times)

    if as_json:
        print_json(
            {
                "model": model.name,
                "unit": unit,
                "states": process.n_states,
                "mean_rate": process.mean_rate,
                "dispersion_limit": limit,
                "gaps": {"mean": gap, "scv": scv, "correlation": correlation},
                "heffes": fit and chain_json(fit),
                "sqsd": {"frequencies": frequencies, "values": sqsd},
                "dispersion": {"times": times, "values": dispersion},
            }
        )
        return
    summary = {
        "States": count_text(process.n_states),
        "Mean rate": rate(process.mean_rate, unit),
        words.DISPERSION_LIMIT: number(limit),
        "Mean gap": duration(gap, unit),
        words.GAP_SCV: number(scv),
        "Gap correlation, lag 1": number(correlation),
    }
    levels = ["high", "low"] if fit and fit.n_states == 2 else ["all"]
    fits = [chain_table("Heffes' fit", fit, levels)] if fit else []
    print_blocks(
        facts(heading(model), summary),
        *fits,
        table(
            "Square-wave spectral density",
            [f"Frequency (cycles {per(unit)})", with_unit("SQSD", unit)],
            zip(map(number, frequencies), map(number, sqsd), strict=True),
        ),
        table(
            words.DISPERSION,
            [with_unit(words.WINDOW, unit), "Variance / mean"],
            zip(map(number, times), map(number, dispersion), strict=True),
        ),
    )


def _powers_of_ten(grid: "FloatArray") -> list[float]:
    """A few round points that cover a logarithmic grid."""
    first, last = math.floor(math.log10(grid[0])), math.ceil(math.log10(grid[-1]))
    step = max(math.ceil((last - first) / (MOST_POINTS - 1)), 1)
    return [10.0**power for power in range(first, last + step, step)]
