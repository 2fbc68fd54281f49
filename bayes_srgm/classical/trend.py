"""Whether the rate of detection is falling: the Laplace test, and a verdict on growth that allows for noise."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.special import ndtr, ndtri

from bayes_srgm.caveats import Caveat
from bayes_srgm.classical.mle import fit_mle
from bayes_srgm.data.defects import Defects
from bayes_srgm.results import Array, Result, frame
from bayes_srgm.statuses import MLEStatus

if TYPE_CHECKING:
    import pandas as pd

STARTS = (0, 1 / 3, 1 / 2)  # growth is sought from these shares of the time on, so that a slow start cannot hide it
SIGNIFICANCE = 0.01
COARSE = 20  # intervals on which dispersion is measured; wide ones take in short spells too
CLEAR_FALL = -2  # the Laplace factor below which a reader takes the rate to be falling


@dataclass(frozen=True, eq=False, repr=False)
class Trend(Result):
    """Whether the rate of detection is falling, as `trend_test` returns it.

    Attributes
    ----------
    statistic, p_value : float
        The Laplace factor: standard normal at a constant rate, and negative when the rate falls.
    growth : bool
        A stricter finding than that factor's: see `trend_test`.
    dispersion : float
        The counts' variance over their mean.
    time, running : array
        The factor as it stood at the end of each interval.
    caveats : tuple of Caveat
    """

    statistic: float
    p_value: float
    growth: bool
    dispersion: float
    time: Array
    running: Array
    caveats: tuple[Caveat, ...]

    @property
    def sentence(self) -> str:
        """The finding, in words."""
        if math.isnan(self.statistic):
            return "The data are too few to show a trend."
        if self.growth:
            found = "show reliability growth: detection has slowed"
            if self.statistic > CLEAR_FALL:
                found += " since its peak"
        else:
            found = "show no clear reliability growth"
            if self.statistic < CLEAR_FALL:
                found += ", once their scatter is allowed for"
        return (
            f"The data {found}. The Laplace factor, which compares the early part of the whole series with "
            f"the late, is {self.statistic:.1f}."
        )

    def headline(self) -> str:
        return self.sentence

    def to_frame(self) -> pd.DataFrame:
        return frame({"time": self.time, "laplace": self.running}, "time")

    def to_dict(self) -> dict[str, Any]:
        """The result in plain mappings, as the commands print it in JSON."""
        return {key: getattr(self, key) for key in ("statistic", "p_value", "growth", "dispersion", "sentence")}


def running_laplace(time: Array, count: Array, exact: bool = False) -> Array:
    """The Laplace factor at the end of each interval, for unequal intervals too; NaN until it is defined."""
    time = time / time[-1]
    width = np.diff(time, prepend=0)
    place = time if exact else time - width / 2
    variance = time**2 / 12 - (0 if exact else np.cumsum(width**3) / time / 12)
    found = np.cumsum(count)
    with np.errstate(all="ignore"):
        factor = (np.cumsum(count * place) / found - time / 2) / np.sqrt(variance / found)
    return np.where((found > 0) & (variance > 1e-12 * time**2), factor, np.nan)


def late_part(data: Defects, share: float) -> tuple[Array, Array]:
    """Times, counted from their own start, and counts of the intervals after `share` of the time."""
    if data.exact:
        late = data.time > share * data.end
        return data.time[late] - share * data.end, data.count[late]
    starts = data.time - data.width
    first = int(np.abs(starts - share * data.end).argmin())
    return data.time[first:] - starts[first], data.count[first:]


def _dispersion(coarse: Defects, fitted: Array) -> float:
    """Variance over mean: around the fitted curve, or between neighbours if that is less. Each overstates it when its
    own idea of the trend is wrong."""
    count, width = coarse.count, coarse.width
    around = ((count - fitted) ** 2 / (fitted + 1e-12)).sum() / max(len(count) - 3, 1)
    pair, share = count[1:] + count[:-1], width[:-1] / (width[1:] + width[:-1])
    between = ((count[:-1] - pair * share) ** 2).sum() / (pair * share * (1 - share)).sum()
    return max(1.0, float(min(around, between)))


def trend_test(data: Defects) -> Trend:
    """The Laplace test, and whether the data show reliability growth.

    For n failure times up to T, the Laplace factor is (their mean - T / 2) / (T / √(12 n)).

    Growth needs a size-index curve with a finite total, and one of four signs, each tested at 1% with allowance for
    dispersion: a negative Laplace factor over the whole series, its last two thirds or its last half; or a size-index
    curve that has fallen to under half its peak, and fits better than the power law, which never levels off.

    Parameters
    ----------
    data : Defects

    Returns
    -------
    Trend

    Examples
    --------
    >>> import bayes_srgm as bs
    >>> bs.trend_test(bs.Defects([1, 2, 3, 4], [40, 20, 10, 5])).growth
    True
    """
    data.require_enough()
    clock = data.on_clock()
    running = running_laplace(clock.time, clock.count, clock.exact)
    coarse = clock.merged(COARSE)
    mle = fit_mle(coarse)
    dispersion = _dispersion(coarse, mle.fitted)
    factors = np.array([running_laplace(*late_part(clock, share), clock.exact)[-1] for share in STARTS])
    rates = mle.fitted / coarse.width
    gain = (
        max(mle.log_likelihood - fit_mle(coarse, "power_law").log_likelihood, 0) if rates[-1] < rates.max() / 2 else 0
    )
    slowed = (np.append(factors, -math.sqrt(2 * gain)) / math.sqrt(dispersion) < ndtri(SIGNIFICANCE)).any()
    growth = bool(slowed and mle.status not in (MLEStatus.NO_FINITE_MAXIMUM, MLEStatus.FAILED))
    return Trend(
        float(running[-1]), float(2 * ndtr(-abs(running[-1]))), growth, dispersion, clock.time, running, data.caveats
    )
