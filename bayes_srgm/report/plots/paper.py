"""Figures of the SOP, the sufficiency criterion and the spells."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba

from bayes_srgm.bayes.spells import Spells
from bayes_srgm.classical.sop.procedure import SOPLimit
from bayes_srgm.classical.sop.sufficiency import Sufficiency
from bayes_srgm.classical.sop.switching import SwitchingSOP
from bayes_srgm.data.defects import Defects
from bayes_srgm.report.plots.style import BLUE, GREEN, INK, ORANGE, axes, legend, timeline


def plot_sop(
    sop: SOPLimit, switching: SwitchingSOP | None = None, unit: str = "time unit", ax: Axes | None = None
) -> Axes:
    """The path of s towards its limit.

    Parameters
    ----------
    sop : SOPLimit
    switching : SwitchingSOP, optional
        Adds the band of its paths.
    unit : str, default "time unit"
        Of time, for the axis.
    ax : matplotlib.axes.Axes, optional
        By default, new ones.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import bayes_srgm as bs
    >>> ax = bs.plots.plot_sop(bs.sop_limit(624.8, 0.0015, 0.144, start=1300))
    """
    ax = axes(ax, f"Time since testing began, in {unit}s", "Size index s")
    moving = np.abs(sop.values - sop.values[-1]) > 1e-3 * np.ptp(sop.values)
    stop = sop.time[min(int(np.flatnonzero(moving).max(initial=10)) + 10, len(sop.time) - 1)]
    ax.plot(sop.time[sop.time <= stop], sop.values[sop.time <= stop], color=GREEN, linewidth=2, label="SOP path")
    if switching and (kept := ~np.isnan(switching.limits)).any():
        near = switching.paths.time <= stop
        lower, upper = np.quantile(switching.paths.paths[kept][:, near], [0.05, 0.95], axis=0)
        ax.fill_between(
            switching.paths.time[near], lower, upper, color=GREEN, alpha=0.2, linewidth=0, label="90% under switching"
        )
    ax.axhline(sop.initial_s, color=ORANGE, linestyle="--", label="Estimate ŝ")
    ax.yaxis.set_major_formatter(lambda value, _: f"{round(value, 12):.8g}")
    return legend(ax)


def plot_sufficiency(
    result: Sufficiency, data: Defects, bands: Mapping[float, Mapping[str, float]] | None = None, ax: Axes | None = None
) -> Axes:
    """ŝ and its SOP limit on growing windows.

    Parameters
    ----------
    result : Sufficiency
    data : Defects
        The series that was judged.
    bands : mapping of float to Interval, optional
        From a window's end to the posterior of s.
    ax : matplotlib.axes.Axes, optional
        By default, new ones.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import bayes_srgm as bs
    >>> data = bs.read_defects("paper-minor")
    >>> ax = bs.plots.plot_sufficiency(bs.sufficiency(data), data)
    """
    ax, place = timeline(ax, data.on_clock(), "Size index s")
    time = place([row["window"] for row in result.windows])
    ax.plot(time, [row["s"] for row in result.windows], "D-", color=ORANGE, label="Estimate ŝ")
    ax.plot(time, [row["sop_s"] for row in result.windows], "s--", color=GREEN, fillstyle="none", label="SOP limit")
    if bands:
        lower, upper = ([band[end] for band in bands.values()] for end in ("lower", "upper"))
        ax.fill_between(place(list(bands)), lower, upper, color=BLUE, alpha=0.18, linewidth=0, label="Posterior, 90%")
    return legend(ax)


def plot_spells(spells: Spells, ax: Axes | None = None) -> Axes:
    """The rate of detection, shaded where a spell was probably busy.

    Parameters
    ----------
    spells : Spells
    ax : matplotlib.axes.Axes, optional
        By default, new ones.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import bayes_srgm as bs
    >>> spells = bs.infer_spells(bs.Defects(range(1, 17), ([5] * 4 + [30] * 4) * 2), "goel_okumoto", seed=1)
    >>> ax = bs.plots.plot_spells(spells)
    """
    data = spells.data
    ax, place = timeline(ax, data, f"Defects per {data.unit}")
    edges, rate = place(np.append(0, data.time)), data.count / data.width
    shades = np.array([[to_rgba(ORANGE, 0.6 * max(2 * chance - 1, 0)) for chance in spells.busy]])
    ax.pcolormesh(edges, [0, 1.05 * rate.max()], shades, linewidth=0, rasterized=True)
    ax.stairs(rate, edges, color=INK, label="Found")
    ax.fill_between([], [], color=ORANGE, alpha=0.4, linewidth=0, label="Probably busy")
    return legend(ax)
