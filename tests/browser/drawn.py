"""Reads the Aggregate page's curves off the screen, by their own tick labels, as a reader would."""

import numpy as np
from playwright.sync_api import expect

import mmpp_core as mc
from mmpp_core.formats import percent

_READ = """(plot) => {
    const seen = (element) => getComputedStyle(element).visibility === "visible";
    const down = (element) => element.transform.baseVal[0].matrix.f;
    const round = (value) => Math.round(10 * value) / 10;
    const subplots = {};
    for (const root of plot.querySelectorAll(".cartesianlayer .subplot")) {
        const [, x, y] = root.classList[1].match(/(x\\d?)(y\\d?)/);
        const all = (selector) => [...root.querySelectorAll(selector)].filter(seen);
        const top = down(root.querySelector(".scatterlayer").parentNode);
        const lines = {};
        for (const path of all(".js-line")) {
            const points = [...path.getAttribute("d").matchAll(/[ML]([^,]+),([^ML]+)/g)];
            if (!points.length) continue;
            (lines[path.style.stroke] ??= []).push(...points.map(([, a, b]) => [+a, top + +b]));
        }
        subplots[y] = {
            lines,
            ticks: all(`.${y}tick text, .swept-${y} text`).map((label) => [
                label.innerHTML.replace(/<tspan[^>]*dy="-[^>]*>/, "^")
                    .replace(/<[^>]*>|\\u200b/g, ""),
                round(down(label)),
            ]).sort(),
            grid: all(`.${y}grid, .swept-${y} path`).map((line) => round(down(line))).sort(),
            title: round(plot.querySelector(`.${y}title`)?.getBoundingClientRect().left),
            x: plot.data.find((trace) => trace.yaxis === y).x,
        };
    }
    return subplots;
}"""
AGGREGATED = "rgb(217, 80, 11)"


def drawing(dashboard):
    """By y axis: its lines in pixels, its ticks, its grid and its title's place."""
    return dashboard.page.locator(".curves .js-plotly-plot").evaluate(_READ)


def _value(label):
    base, _, exponent = label.replace(",", "").replace("−", "-").partition("^")
    return float(base) ** float(exponent or 1)


def expect_line(subplot, values, *, log=False):
    """The aggregated line is within a third of a pixel of `values`, wherever it is on its axis."""
    scale = np.log10 if log else np.asarray
    labels, heights = zip(*subplot["ticks"], strict=True)
    fit = np.polyfit(scale([*map(_value, labels)]), heights, 1)
    wanted = np.polyval(fit, scale(np.maximum(values, 1e-300)))
    wanted = wanted[: np.argmax(np.append(wanted, np.inf) > max(heights) + 40)]
    drawn = np.array(subplot["lines"][AGGREGATED])[: len(wanted), 1]
    assert len(wanted) >= 2
    np.testing.assert_allclose(drawn, wanted, rtol=0, atol=0.33)


def expect_drawn(dashboard, source, sets, service=None):
    """The curves, their strips and the scorecard are the library's, and with `service` the wait."""
    small = mc.aggregate(source, sets).process
    errors = mc.curve_errors(source, small)
    cells = {"sqsd": percent(errors.sqsd), "dispersion": percent(errors.dispersion)}
    if service:
        true, wait = (mc.solve_queue(each, service).wait for each in (source, small))
        cells["mean"] = percent(wait.mean() / true.mean() - 1, signed=True)
        cells["percentile"] = percent(wait.ppf(0.999) / true.ppf(0.999) - 1, signed=True)
    for key, text in cells.items():
        expect(dashboard.scorecard.locator(f"[data-score={key}]")).to_have_text(text)
    expect(dashboard.scorecard).to_contain_text(f"→ {small.n_states} state")

    seen = drawing(dashboard.settle())
    curves = [
        ("y", "y2", True, lambda x: (mc.sqsd(source, x), mc.sqsd(small, x))),
        ("y3", "y4", False, lambda x: (mc.dispersion(source, x), mc.dispersion(small, x))),
    ]
    if service:
        curves.append(("y5", "y6", True, lambda x: (true.sf(x), wait.sf(x, atol=1e-9))))
    for upper, strip, log, values in curves:
        original, aggregated = values(seen[upper]["x"])
        expect_line(seen[upper], aggregated, log=log)
        expect_line(seen[strip], aggregated / original)
