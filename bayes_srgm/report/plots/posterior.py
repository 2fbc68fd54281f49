"""Figures of a posterior. The densities, intervals and ranks are ArviZ's; they are drawn alike on both its lines."""

from __future__ import annotations

import itertools
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes

from bayes_srgm.bayes.fit import Fit, describe, parameters_of, with_description
from bayes_srgm.bayes.views.marginals import Marginal
from bayes_srgm.errors import InputError
from bayes_srgm.report.document import symbol_of
from bayes_srgm.report.plots.style import BLUE, GREEN, GREY, INK, ORANGE, PINK, WIDTH, axes
from bayes_srgm.results import number
from bayes_srgm.statuses import MLEStatus

PRIOR_HEIGHT = 0.3  # of the posterior's peak; at its true height a wide prior would not show
MARK_HEIGHT = 1.08
REACH = 0.6  # of a panel's width, by which it grows to hold an estimate
LEGEND_ROOM = 0.45  # inches
SCATTERED = 1500  # draws
CHAIN_COLOURS = (BLUE, ORANGE, GREEN, PINK, INK, GREY)


def _panels(given: Sequence[Axes] | None, size: int, columns: int, height: float) -> Sequence[Axes]:
    if given is not None:
        return given
    import matplotlib.pyplot as plt

    rows = -(-size // columns)
    figure = plt.figure(figsize=(WIDTH, height * rows + LEGEND_ROOM))
    figure.set_layout_engine("constrained", rect=(0, 0, 1, 1 - LEGEND_ROOM / figure.get_figheight()))
    return [figure.add_subplot(rows, columns, place + 1) for place in range(size)]


def _few_ticks(axis: Any, is_log: bool, is_count: bool = False) -> None:
    locator = ticker.LogLocator(subs=(1, 3), numticks=4) if is_log else ticker.MaxNLocator(4, integer=is_count)
    axis.set(major_locator=locator, minor_locator=ticker.NullLocator())
    axis.set_major_formatter(lambda value, _: number(round(value, 12), 4))


def _shared_legend(panels: Sequence[Axes], simulated: bool) -> None:
    """Above the first panel, for all of them."""
    handles = {
        label: handle for panel in panels for handle, label in zip(*panel.get_legend_handles_labels(), strict=True)
    }
    legend = panels[0].legend(
        handles.values(), handles, loc="lower left", bbox_to_anchor=(0, 1), ncols=5, frameon=False, fontsize=9,
        borderpad=0, columnspacing=1, handlelength=1.3, handletextpad=0.4, alignment="left",
        title="simulated data" if simulated else None, title_fontsize=9,
    )  # fmt: skip
    legend.get_title().set_color(GREY)
    legend.set_in_layout(False)  # it is wider than its panel


def _draw_densities(panel: Axes, shape: Marginal, row: Mapping[str, float]) -> None:
    posterior = shape.posterior / (shape.posterior.max() or 1)
    prior = PRIOR_HEIGHT * shape.prior / (shape.prior.max() or 1)
    within = (row["lower"] <= shape.grid) & (shape.grid <= row["upper"])
    if shape.is_count:
        panel.bar(shape.grid, prior, 1, color=GREY, alpha=0.3, label="Prior")
        panel.bar(shape.grid, posterior, 0.7, color=[(BLUE, 0.7 if inside else 0.25) for inside in within])
    else:
        panel.fill_between(shape.grid, prior, color=GREY, alpha=0.3, linewidth=0, label="Prior")
        panel.fill_between(shape.grid, posterior, where=within, color=BLUE, alpha=0.25, linewidth=0, label="90%")
        panel.plot(shape.grid, posterior, color=BLUE, label="Posterior")
    panel.set_xscale("log" if shape.is_log else "linear")


def _mark(panel: Axes, shape: Marginal, value: float, label: str, colour: str, marker: str, height: float) -> None:
    """A line at an estimate; or, if that is far outside the posterior, an arrow with its value."""
    if not np.isfinite(value):
        return
    with np.errstate(all="ignore"):
        left, right, place = (np.log if shape.is_log else np.asarray)([shape.grid[0], shape.grid[-1], value])
    if left - REACH * (right - left) <= place <= right + REACH * (right - left):
        panel.plot(
            [value] * 2,
            [0, height],
            color=colour,
            linewidth=1.2,
            marker=marker,
            markevery=[1],
            markersize=5,
            label=label,
        )
        return
    is_right = place > right
    text = f"{number(value)} →" if is_right else f"← {number(value)}"
    panel.text(
        int(is_right),
        height / 1.2,
        text,
        color=colour,
        ha="right" if is_right else "left",
        size=9,
        transform=panel.transAxes,
    )
    panel.plot([], [], color=colour, marker=marker, markersize=5, label=label)


def plot_posterior(fit: Fit, ax: Sequence[Axes] | None = None) -> Sequence[Axes]:
    """Each quantity's posterior density over its prior, with the point estimate and the SOP limit marked.

    The prior is scaled up to be seen: its shape counts, and not its height.

    Parameters
    ----------
    fit : Fit
    ax : sequence of matplotlib.axes.Axes, optional
        One for each row of `fit.summary()`. By default, new ones.

    Returns
    -------
    sequence of matplotlib.axes.Axes

    Examples
    --------
    >>> import bayes_srgm as bs
    >>> panels = bs.plots.plot_posterior(bs.fit(bs.read_defects("paper-minor"), engine="direct", seed=1))
    """
    description = describe(fit)
    rows = with_description(fit, description).summary().to_dict("index")
    panels = _panels(ax, len(rows), 2, 1.6)
    for panel, (name, row) in zip(panels, rows.items(), strict=True):
        shape = description.marginals[name]
        axes(panel, symbol_of(name))
        _draw_densities(panel, shape, row)
        if fit.mle.status != MLEStatus.NO_FINITE_MAXIMUM:
            _mark(panel, shape, row["mle"], "Max. likelihood", ORANGE, "D", MARK_HEIGHT)
        _mark(panel, shape, row["sop"], "SOP limit", GREEN, "s", 0.8)
        _few_ticks(panel.xaxis, shape.is_log, shape.is_count)
        panel.set(ylim=(0, 1.2), yticks=[])
        panel.spines["left"].set_visible(False)
        panel.tick_params(labelsize=9)
    _shared_legend(panels, fit.data.simulated)
    return panels


def plot_pairs(fit: Fit, ax: Sequence[Axes] | None = None) -> Sequence[Axes]:
    """The draws of each pair of the curve's parameters, with their rank correlation and the point estimate.

    Parameters
    ----------
    fit : Fit
    ax : sequence of matplotlib.axes.Axes, optional
        One for each pair: three for α, β and s. By default, new ones.

    Returns
    -------
    sequence of matplotlib.axes.Axes

    Examples
    --------
    >>> import bayes_srgm as bs
    >>> len(bs.plots.plot_pairs(bs.fit(bs.read_defects("paper-minor"), engine="direct", seed=1)))
    3
    """
    pairs, shapes = list(itertools.combinations(parameters_of(fit), 2)), describe(fit).marginals
    if not pairs:
        raise InputError(f"{fit.model.family} has one parameter, so there is no pair. Use plot_posterior.")
    panels = _panels(ax, len(pairs), min(len(pairs), 3), 2.1)
    for panel, (across, up) in zip(panels, pairs, strict=True):
        x, y = (fit.draws[name].ravel()[:: fit.draws[name].size // SCATTERED + 1] for name in (across, up))
        axes(panel, symbol_of(across), symbol_of(up))
        panel.plot(x, y, ".", color=BLUE, alpha=0.3, markersize=3, markeredgewidth=0, rasterized=True, label="Draws")
        if fit.mle.status != MLEStatus.NO_FINITE_MAXIMUM:
            estimate = fit.mle.estimates[across], fit.mle.estimates[up]
            panel.plot(*estimate, "D", color=ORANGE, markersize=5, label="Max. likelihood")
        for axis, name in (("x", across), ("y", up)):
            shape = shapes[name]
            panel.set(**{f"{axis}scale": "log" if shape.is_log else "linear", f"{axis}lim": shape.grid[[0, -1]]})
            _few_ticks(getattr(panel, f"{axis}axis"), shape.is_log)
        if not shapes[across].is_log:
            panel.locator_params(axis="x", nbins=2)
        correlation = np.corrcoef(x.argsort().argsort(), y.argsort().argsort())[0, 1]
        panel.text(
            0.97 if correlation < 0 else 0.05,
            0.9,
            f"ρ = {correlation:.2f}",
            size=9,
            transform=panel.transAxes,
            ha="right" if correlation < 0 else "left",
        )
        panel.tick_params(labelsize=8)
    _shared_legend(panels, fit.data.simulated)
    return panels


def plot_ranks(fit: Fit, ax: Sequence[Axes] | None = None) -> Sequence[Axes]:
    """For each of the curve's parameters, how each chain's draws rank among all. Chains that have mixed are level.

    Parameters
    ----------
    fit : Fit
        Only NUTS has real chains.
    ax : sequence of matplotlib.axes.Axes, optional
        One for each parameter. By default, new ones.

    Returns
    -------
    sequence of matplotlib.axes.Axes

    Examples
    --------
    >>> import bayes_srgm as bs
    >>> len(bs.plots.plot_ranks(bs.fit(bs.read_defects("paper-minor"), engine="direct", seed=1)))
    3
    """
    names, shapes = parameters_of(fit), describe(fit).marginals
    panels = _panels(ax, len(names), min(len(names), 3), 2.1)
    for panel, name in zip(panels, names, strict=True):
        ranks = shapes[name].ranks
        axes(panel, f"Rank of {symbol_of(name)}")
        edges = np.linspace(0, ranks.sum(), ranks.shape[1] + 1)
        for chain, (counts, colour) in enumerate(zip(ranks, itertools.cycle(CHAIN_COLOURS))):
            heights = chain + 0.9 * counts / ranks.max()
            label = f"Chain {chain + 1}" if len(ranks) <= len(CHAIN_COLOURS) else None
            panel.stairs(heights, edges, baseline=chain, fill=True, color=colour, alpha=0.6, label=label)
            panel.axhline(chain + 0.9 * ranks.mean() / ranks.max(), color=INK, linewidth=0.7, linestyle="--")
        panel.set(yticks=[], xticks=edges[[0, -1]])
        panel.spines["left"].set_visible(False)
        panel.tick_params(labelsize=9)
    _shared_legend(panels, fit.data.simulated)
    return panels
