"""What ArviZ says of each quantity of a posterior: its interval, its accuracy and its density, and the prior's."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from bayes_srgm.bayes.engines import compat
from bayes_srgm.results import Array

SHOWN = 0.99  # of the posterior
WIDE = 20  # the ratio of the ends of that, from which the axis is logarithmic
FEW_VALUES = 25  # of a count, up to which each gets a bar
POINTS = 120  # of a density
RANK_BINS = 20
COUNTS = ("remaining",)
LARGEST = 1e100


class Marginal(NamedTuple):
    """Densities on `grid`, for each unit of the axis: of the logarithm, if `is_log`. With `is_count` they are chances.

    `ranks` has a row for each chain: how its draws' ranks among all draws fall into equal bins.
    """

    grid: Array
    posterior: Array
    prior: Array
    is_log: bool
    is_count: bool
    ranks: Array


def statistics(name: str, draws: Array, level: float, most_effective: float = math.inf) -> dict[str, float]:
    """Of draws by chain and draw. Resampled ones look independent, but are worth `most_effective` at most."""
    with np.errstate(all="ignore"):
        moments = {"mean": float(draws.mean()), "sd": float(draws.std())}
    found = compat.summary(np.nan_to_num(draws.astype(float), posinf=LARGEST).clip(-LARGEST, LARGEST), level)
    if name in COUNTS:
        found |= {end: float(round(found[end])) for end in ("median", "lower", "upper")}
    found |= {end: math.inf for end in ("median", "lower", "upper") if found[end] >= LARGEST}
    if found["ess"] > most_effective:
        found["mcse"] *= math.sqrt(found["ess"] / most_effective)
        found["ess"] = most_effective
    return {end: found.pop(end) for end in ("median", "lower", "upper")} | moments | found


def _density(draws: Array, grid: Array, offset: float | None) -> Array:
    """ArviZ's estimate, for each unit of the quantity. A skewed one is smoothed as log(draws + offset)."""
    draws = draws[np.abs(draws) < LARGEST]
    if offset is not None:
        draws = np.log(draws[draws + offset > 0] + offset)
    lowest, highest = np.quantile(draws, [0.001, 0.999]) if len(draws) else (0, 0)
    if not lowest < highest:
        return np.zeros(len(grid))
    points, density = compat.density(draws[(lowest <= draws) & (draws <= highest)])
    if offset is None:
        return np.interp(grid, points, density, left=0, right=0)
    return np.interp(np.log(grid + offset), points, density, left=0, right=0) / (grid + offset)


def marginal(name: str, draws: Array, prior: Array) -> Marginal:
    values = draws.ravel().astype(float).clip(-LARGEST, LARGEST)
    lowest, highest = np.quantile(values, [(1 - SHOWN) / 2, (1 + SHOWN) / 2], method="inverted_cdf")
    bins = np.linspace(0, draws.size + 1, RANK_BINS + 1)
    ranks = np.array([np.histogram(chain, bins)[0] for chain in compat.ranks(values).reshape(draws.shape)])
    if name in COUNTS and highest - lowest < FEW_VALUES:
        grid = np.arange(lowest, highest + 1)
        posterior, before = ((own.ravel()[:, None] == grid).mean(axis=0) for own in (values, prior))
        return Marginal(grid, posterior, before, False, True, ranks)
    if name in COUNTS:  # spread over its unit, or each small count would get a peak of its own
        values, prior = (own + np.random.default_rng(0).uniform(-0.5, 0.5, own.shape) for own in (values, prior))
    offset = 1.0 if name in COUNTS else 0.0 if lowest > 0 and not name.startswith("coef_") else None
    is_log = offset is not None and highest > WIDE * max(lowest, offset) and (lowest > 0 or highest > WIDE**3)
    grid = np.geomspace(max(lowest, offset or 0), highest, POINTS) if is_log else np.linspace(lowest, highest, POINTS)
    posterior, before = (_density(own.ravel(), grid, offset) * (grid if is_log else 1) for own in (values, prior))
    return Marginal(grid, posterior, before, bool(is_log), False, ranks)


class Description(NamedTuple):
    """All that a report shows of a fit through ArviZ. `rows` are at the usual level."""

    rows: Mapping[str, Mapping[str, float]]
    marginals: Mapping[str, Marginal]
