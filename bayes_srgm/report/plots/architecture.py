"""Figures of order selection and system reliability."""

from __future__ import annotations

from collections.abc import Mapping

from matplotlib.axes import Axes

from bayes_srgm.architecture.chains.order import OrderSelection
from bayes_srgm.architecture.reliability import Reliability, ReliabilityPosterior
from bayes_srgm.report.plots.style import BLUE, GREEN, ORANGE, PINK, axes, legend, log_counts, rows_of


def plot_orders(selection: OrderSelection, ax: Axes | None = None) -> Axes:
    """Each criterion's distance from its best value, by order.

    Parameters
    ----------
    selection : OrderSelection
    ax : matplotlib.axes.Axes, optional
        By default, new ones.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import bayes_srgm as bs
    >>> traces = bs.read_traces("web-shop")
    >>> ax = bs.plots.plot_orders(bs.select_order(traces))
    """
    ax, orders = axes(ax, "Order", "Δ from the best"), range(len(selection.rows))
    for name, colour, style in (
        ("AIC", BLUE, "o-"),
        ("AICc", PINK, "x:"),
        ("BIC", ORANGE, "D--"),
        ("HQIC", GREEN, "s-."),
    ):
        ax.plot(
            orders,
            [row[f"delta_{name.lower()}"] for row in selection.rows],
            style,
            color=colour,
            fillstyle="none",
            label=name,
        )
    log_counts(ax, "y")
    ax.set_xticks(orders)
    return legend(ax)


def plot_reliability(by_order: Mapping[int, ReliabilityPosterior], ax: Axes | None = None) -> Axes:
    """The exact reliability at each order, with its 90% interval, beside the hierarchical one.

    Parameters
    ----------
    by_order : mapping of int to ReliabilityPosterior
    ax : matplotlib.axes.Axes, optional
        By default, new ones.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import bayes_srgm as bs
    >>> chain = bs.UsageChain.from_transitions({"web": {"db": 0.5, "exit": 0.5}, "db": {"exit": 1}}, "web")
    >>> result = chain.posterior({"web": 1, "db": bs.ObservedFailures(200, 1000)}, draws=400, seed=1)
    >>> ax = bs.plots.plot_reliability({1: result})
    """
    ax, rows = axes(ax, "Order", "Reliability of a run"), [posterior.to_dict() for posterior in by_order.values()]
    lower, upper, estimate = ([row["exact"][key] for row in rows] for key in ("lower", "upper", "estimate"))
    ax.vlines(list(by_order), lower, upper, color=BLUE, alpha=0.3, linewidth=12)
    ax.plot(list(by_order), estimate, "o", color=BLUE, label="Exact")
    ax.plot(list(by_order), [row["hierarchical"]["estimate"] for row in rows], "--", color=ORANGE, label="Hierarchical")
    ax.set_xticks(list(by_order))
    ax.margins(x=0.12)
    return legend(ax)


def plot_ranking(result: Reliability | ReliabilityPosterior, ax: Axes | None = None, components: int = 15) -> Axes:
    """How much the system's reliability would rise if each component never failed.

    Parameters
    ----------
    result : Reliability or ReliabilityPosterior
    ax : matplotlib.axes.Axes, optional
        By default, new ones.
    components : int, default 15
        The most to show.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import bayes_srgm as bs
    >>> chain = bs.UsageChain.from_transitions({"web": {"db": 0.5, "exit": 0.5}, "db": {"exit": 1}}, "web")
    >>> ax = bs.plots.plot_ranking(chain.reliability({"web": 0.99, "db": 0.9}))
    """
    ax, rows = axes(ax, "Gain in system reliability"), result.ranking[:components]
    ax.barh(range(len(rows)), [row["gain"] for row in rows], color=BLUE)
    rows_of(ax, [row["component"] for row in rows])
    return ax
