"""Simulation-based calibration of the size-index model under each noise with spells and without, and of the waves."""

from functools import partial

import numpy as np
from matplotlib.figure import Figure
from scipy import special, stats

import bayes_srgm as bs
from bayes_srgm.report.plots.style import BLUE, GREY, axes
from reports.activities import COVARIATE_NAMES, covariate_ranks
from reports.calibration_worlds import DRAWS, SPELL_NAMES, WAVE_NAMES, rank, spell_ranks, wave_ranks
from reports.pages import in_parallel, save_figure, table, write_page

REPLICATES, SPELL_REPLICATES, BINS = 1000, 200, 10
MEDIANS = {"alpha": 150, "beta": 0.08, "s": 0.7}
SIGMA = 0.6
NAMES = (*MEDIANS, "total", "remaining")


def ranks(seed: int) -> list[int]:
    """The truth and the data come from SciPy, and not from the package's own curves."""
    rng, time = np.random.default_rng(seed), np.arange(31.0)
    truth = {name: median * np.exp(SIGMA * rng.normal()) for name, median in MEDIANS.items()}
    truth["total"] = truth["alpha"] * special.gamma(truth["s"] + 1)
    unfound = truth["total"] * special.gammaincc(truth["s"] + 1, truth["beta"] * time)
    truth["remaining"] = rng.poisson(unfound[-1])
    priors = {name: bs.Prior("LogNormal", mu=np.log(median), sigma=SIGMA) for name, median in MEDIANS.items()}
    fit = bs.fit(bs.Defects(time[1:], rng.poisson(-np.diff(unfound))), bs.Model(priors=priors), "direct", seed + 10**6)
    thinned = {name: fit.draws[name].ravel()[::40][:DRAWS] for name in NAMES}
    return [rank(truth[name], draws, rng) for name, draws in thinned.items()]


def main() -> None:
    studies = {
        "size-index, Poisson": (ranks, NAMES, REPLICATES),
        "with covariates": (covariate_ranks, COVARIATE_NAMES, REPLICATES),
        "waves": (partial(wave_ranks, as_shipped=False), WAVE_NAMES, REPLICATES),
        "waves, as shipped": (partial(wave_ranks, as_shipped=True), WAVE_NAMES, REPLICATES),
        **{
            f"size-index, {noise}": (partial(spell_ranks, noise=noise), names, SPELL_REPLICATES)
            for noise, names in SPELL_NAMES.items()
        },
    }
    figure, rows = Figure((10, 12), layout="constrained"), []
    for panels, (label, (task, names, replicates)) in zip(
        figure.subplots(len(studies), 5), studies.items(), strict=True
    ):
        found, cells = np.array(in_parallel(task, range(replicates))).T, []
        for ax, name, own in zip(panels, names, found, strict=True):
            axes(ax, name, label if ax is panels[0] else "")
            counts = ax.hist(own, np.linspace(0, DRAWS + 1, BINS + 1), color=BLUE)[0]
            ax.axhspan(*stats.binom.interval(0.99, replicates, 1 / BINS), color=GREY, alpha=0.3)
            cells.append(f"{name} {((own >= 5) & (own < 95)).mean():.1%} ({stats.chisquare(counts).pvalue:.2f})")
        rows.append([label, replicates, "; ".join(cells)])
    save_figure(figure, "calibration")
    write_page(
        "calibration",
        "Simulation-based calibration",
        "Each simulated series has parameters drawn from the priors, and is fitted under the same priors. If the "
        f"posterior is right, the truth's rank among {DRAWS} draws is uniform, and the grey band holds 99% of the "
        "bars. The truth and the data come from SciPy, and not from the package's own curves or filters.",
        "![Rank histograms](calibration.png)",
        table(["model", "series", "90% interval holds the truth (χ² p-value of uniform ranks)"], rows),
        f"The size-index models have 30 intervals and LogNormal priors with σ = {SIGMA}, and use the direct engine. "
        "That with covariates has 20, σ = 0.5, and two related activities under the default priors. "
        "The waves have 20 intervals and the learned priors. Their sizes drift log-normally and the drifting noise "
        "follows an exact square-root process, so these rows test the two gamma filters, which are approximations. "
        "“As shipped” also takes the prior mean of a wave's size from the defects found, and counts in its own "
        "cells, as `decide` does. What the forecast does after today is learned and not a posterior: "
        "[forecasts.md](forecasts.md) tests it.",
    )
