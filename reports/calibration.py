"""Simulation-based calibration of the size-index model on the direct engine."""

import numpy as np
from matplotlib.figure import Figure
from scipy import special, stats

import bayes_srgm as bs
from bayes_srgm.report.plots.style import BLUE, GREY, axes
from reports.pages import in_parallel, save_figure, table, write_page

REPLICATES, BINS, DRAWS = 1000, 10, 99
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
    return [(v < truth[name]).sum() + rng.integers((v == truth[name]).sum() + 1) for name, v in thinned.items()]


def main() -> None:
    found = np.array(in_parallel(ranks, range(REPLICATES))).T
    figure, rows = Figure((10, 2.4), layout="constrained"), []
    for ax, name, own in zip(figure.subplots(1, len(NAMES), sharey=True), NAMES, found, strict=True):
        counts = axes(ax, f"Rank of {name}").hist(own, np.linspace(0, DRAWS + 1, BINS + 1), color=BLUE)[0]
        ax.axhspan(*stats.binom.interval(0.99, REPLICATES, 1 / BINS), color=GREY, alpha=0.3)
        rows.append([name, f"{stats.chisquare(counts).pvalue:.2f}", f"{((own >= 5) & (own < 95)).mean():.1%}"])
    save_figure(figure, "calibration")
    write_page(
        "calibration",
        "Simulation-based calibration",
        f"{REPLICATES} simulated series of 30 intervals, each with parameters drawn from fixed priors (LogNormal with "
        f"σ = {SIGMA} and medians α = 150, β = 0.08, s = 0.7) and fitted under the same priors "
        "by the direct engine. If the "
        f"posterior is right, the truth's rank among {DRAWS} draws is uniform. The grey band "
        "should hold 99% of the bars.",
        "![Rank histograms](calibration.png)",
        table(["quantity", "χ² p-value of uniform ranks", "90% interval holds the truth"], rows),
    )
