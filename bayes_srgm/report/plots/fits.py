"""Figures of a fit's checks, the comparison of models, and groups."""

from __future__ import annotations

import math
from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes

from bayes_srgm.bayes.assessment.checks import FitChecks
from bayes_srgm.bayes.assessment.comparison import Comparison
from bayes_srgm.bayes.fit import Fit
from bayes_srgm.bayes.pooling.fit import PooledFit
from bayes_srgm.classical.trend import Trend
from bayes_srgm.data.defects import Defects
from bayes_srgm.data.severities import in_usual_order
from bayes_srgm.report.plots.style import (
    BLUE,
    GREY,
    INK,
    ORANGE,
    axes,
    interval_rows,
    legend,
    log_counts,
    point_marker,
    rows_of,
    timeline,
)
from bayes_srgm.results import Array, quantiles

MOST_GROUPS = 20


def plot_cumulative(checks: FitChecks, ax: Axes | None = None) -> Axes:
    """The defects found, against the band that holds 90% of the model's own series.

    Parameters
    ----------
    checks : FitChecks
    ax : matplotlib.axes.Axes, optional
        By default, new ones.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import bayes_srgm as bs
    >>> result = bs.fit(bs.read_defects("paper-minor"), engine="direct", seed=1)
    >>> checks = bs.check_fit(result)
    >>> ax = bs.plots.plot_cumulative(checks)
    """
    ax, place = timeline(ax, checks.data, "Defects found in all")
    time = place(checks.data.time)
    lower, median, upper = np.quantile(np.cumsum(checks.replicates, axis=1), [0.05, 0.5, 0.95], axis=0)
    ax.plot(time, np.cumsum(checks.data.count), color=INK, marker=point_marker(len(time)), label="Found", zorder=3)
    ax.plot(time, median, color=BLUE, linestyle="--", label="Model")
    ax.fill_between(time, lower, upper, color=BLUE, alpha=0.18, linewidth=0, label="90% band")
    ax.set_ylim(0)
    return legend(ax)


def plot_counts(checks: FitChecks, ax: Axes | None = None) -> Axes:
    """Counts with their predictive band; rates, if the intervals differ in length.

    Parameters
    ----------
    checks : FitChecks
    ax : matplotlib.axes.Axes, optional
        By default, new ones.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import bayes_srgm as bs
    >>> result = bs.fit(bs.read_defects("paper-minor"), engine="direct", seed=1)
    >>> checks = bs.check_fit(result)
    >>> ax = bs.plots.plot_counts(checks)
    """
    data = checks.data
    even = np.allclose(data.width, data.width[0])
    ax, place = timeline(ax, data, "Defects per interval" if even else f"Defects per {data.unit}")
    scale, edges = 1 if even else data.width, place(np.append(0, data.time))
    lower, upper = np.quantile(checks.replicates, [0.05, 0.95], axis=0) / scale
    middle = place(data.time - data.width / 2)
    ax.plot(middle, data.count / scale, ".", color=INK, label="Found", zorder=3)
    ax.plot(middle, checks.trend / scale, color=BLUE, linestyle="--", label="Model")
    ax.stairs(upper, edges, baseline=lower, fill=True, color=BLUE, alpha=0.18, label="90% band")
    ax.use_sticky_edges = False
    return legend(ax)


def plot_residuals(checks: FitChecks, ax: Axes | None = None) -> Axes:
    """Counts less the curve, in standard deviations.

    Parameters
    ----------
    checks : FitChecks
    ax : matplotlib.axes.Axes, optional
        By default, new ones.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import bayes_srgm as bs
    >>> result = bs.fit(bs.read_defects("paper-minor"), engine="direct", seed=1)
    >>> checks = bs.check_fit(result)
    >>> ax = bs.plots.plot_residuals(checks)
    """
    ax, place = timeline(ax, checks.data, "Pearson residual")
    ax.axhspan(-2, 2, color=GREY, alpha=0.15, linewidth=0)
    ax.vlines(place(checks.data.time), 0, checks.residuals, color=BLUE, linewidth=2)
    return ax


def plot_u(checks: FitChecks, ax: Axes | None = None) -> Axes:
    """The u-plot of one-step forecasts, which lies on the diagonal if they are true.

    Parameters
    ----------
    checks : FitChecks
    ax : matplotlib.axes.Axes, optional
        By default, new ones.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import bayes_srgm as bs
    >>> result = bs.fit(bs.read_defects("paper-minor"), engine="direct", seed=1)
    >>> checks = bs.check_fit(result)
    >>> ax = bs.plots.plot_u(checks)
    """
    ax = axes(ax, "Place of the count within its forecast", "Share of forecasts", checks.data.simulated)
    ax.plot([0, 1], [0, 1], color=GREY, linestyle=":")
    ax.stairs(
        np.linspace(0, 1, len(checks.u) + 1),
        np.concatenate([[0], checks.u, [1]]),
        baseline=None,
        color=BLUE,
        linewidth=2,
    )
    return ax


def plot_laplace(trend: Trend, data: Defects, ax: Axes | None = None) -> Axes:
    """The Laplace factor as testing went on.

    Parameters
    ----------
    trend : Trend
    data : Defects
        The series that was tested.
    ax : matplotlib.axes.Axes, optional
        By default, new ones.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import bayes_srgm as bs
    >>> data = bs.Defects(range(1, 11), [30, 24, 17, 12, 9, 5, 4, 2, 1, 1])
    >>> ax = bs.plots.plot_laplace(bs.trend_test(data), data)
    """
    ax, place = timeline(ax, data.on_clock(), "Laplace factor")
    ax.axhspan(-2, 2, color=GREY, alpha=0.15, linewidth=0)
    step = len(trend.time) // 1000 + 1
    ax.plot(place(trend.time[::step]), trend.running[::step], color=BLUE)
    return ax


def plot_comparison(comparison: Comparison, ax: Axes | None = None, models: int = 12) -> Axes:
    """Defects remaining under the best models that have a total. A star marks one that rests on the prior.

    Parameters
    ----------
    comparison : Comparison
    ax : matplotlib.axes.Axes, optional
        By default, new ones.
    models : int, default 12
        The most to show.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import bayes_srgm as bs
    >>> data = bs.Defects(range(1, 11), [30, 24, 17, 12, 9, 5, 4, 2, 1, 1])
    >>> ax = bs.plots.plot_comparison(bs.compare(data, ["weibull", "gamma"], seed=1))
    """
    rows = [row for row in comparison.rows if not math.isnan(row["remaining"])][:models]
    ax = axes(ax, "Defects remaining (* rests on the prior)")
    interval_rows(
        ax, [[row[f"remaining{end}"] for end in ("", "_lower", "_upper")] for row in rows], color=BLUE, marker="o"
    )
    labels = []
    for row in rows:
        label = row["model"].replace("negative_binomial", "NB")
        labels.append(f"{label} *" if "rests_on_prior" in row["caveat"].codes else label)
    rows_of(ax, labels, 40)
    log_counts(ax)
    return ax


def _median_and_ends(draws: Array) -> list[float]:
    interval = quantiles(draws)
    return [interval.median, interval.lower, interval.upper]


def plot_groups(pooled: PooledFit, separate: Mapping[str, Fit] | None = None, ax: Axes | None = None) -> Axes:
    """Defects remaining in each of the first 20 groups: pooled, and beside that fitted alone.

    Parameters
    ----------
    pooled : PooledFit
    separate : mapping of str to Fit, optional
    ax : matplotlib.axes.Axes, optional
        By default, new ones.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import bayes_srgm as bs
    >>> groups = bs.Groups({"Blocker": bs.Defects([1, 2, 3], [2, 1, 0]), "Major": bs.Defects([1, 2, 3], [9, 5, 2])})
    >>> result = bs.fit_pooled(groups, engine="direct", seed=1)
    >>> ax = bs.plots.plot_groups(result)
    """
    ax, names = (
        axes(ax, "Defects remaining", simulated=pooled.groups.whole.simulated),
        in_usual_order(pooled.groups)[:MOST_GROUPS],
    )
    if separate:
        alone = [
            separate[name].draws.get("remaining", np.empty(0)) if name in separate else np.empty(0) for name in names
        ]
        interval_rows(ax, [_median_and_ends(draws) for draws in alone], -0.15, color=ORANGE, marker="D", label="Alone")
    together = [_median_and_ends(pooled.draws["remaining"][..., list(pooled.groups).index(name)]) for name in names]
    interval_rows(ax, together, 0.15, color=BLUE, marker="o", label="Pooled")
    rows_of(ax, names)
    log_counts(ax)
    return legend(ax)
