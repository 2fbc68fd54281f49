"""What the default priors expect before they see any data."""

import numpy as np
from matplotlib.figure import Figure

import bayes_srgm as bs
from bayes_srgm.bayes.assessment.prior_weight import prior_draws
from bayes_srgm.report.plots.style import BLUE, INK, axes
from reports.pages import save_figure, table, write_page


def main() -> None:
    rng, clock = np.random.default_rng(1), bs.Defects(np.linspace(0.02, 1, 50), np.ones(50))
    prior = prior_draws(bs.Model(), clock, rng, 4000)
    counts, values = prior.replicate(rng), prior.curves.values()
    figure = Figure((9, 3.2), layout="constrained")
    left, right = figure.subplots(1, 2)
    shapes = np.cumsum(counts[counts.sum(1) >= 20], 1)
    axes(left, "Share of the observed time", "Share of the defects found", simulated=True)
    left.plot(clock.time, (shapes[:60] / shapes[:60, -1:]).T, color=BLUE, alpha=0.35, linewidth=1)
    left.plot([0, 1], [0, 1], ":", color=INK)
    found = values["expected_found"] / values["total"]
    axes(right, "Share of the total found by the end", "Prior draws").hist(found, 20, color=BLUE)
    save_figure(figure, "priors")
    rows = {
        "defects found": counts.sum(1),
        "s": values["s"],
        "β × T": values["beta"],
        "share of the total found": found,
    }
    write_page(
        "priors",
        "The default priors of the size-index model",
        "![Prior predictive series](priors.png)",
        "Left: series simulated from the prior, each scaled to its own count; the dotted line is a constant rate. The "
        "prior allows curves that have run out, straight ones and ones still speeding up. "
        "Right: it leaves open how much "
        "of the total has been found.",
        table(
            ["prior quantile", "5%", "50%", "95%"],
            [
                [k, *(f"{q:,.0f}" if q > 99 else f"{q:.2g}" for q in np.quantile(v, [0.05, 0.5, 0.95]))]
                for k, v in rows.items()
            ],
        ),
    )
