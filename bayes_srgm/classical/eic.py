"""The extended information criterion (EIC), whose penalty comes from a parametric bootstrap."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from typing import NamedTuple, Protocol

import numpy as np

from bayes_srgm.data.defects import Defects
from bayes_srgm.errors import check_whole
from bayes_srgm.results import Array, Seed, repeatable_seed
from bayes_srgm.statuses import MLEStatus

MOST_DRAWS = 100_000
STEPS = np.append(0, np.geomspace(1e-7, 1, 2000))  # of the observation, on which a curve is inverted


class Maximum(Protocol):
    @property
    def data(self) -> Defects: ...
    @property
    def params(self) -> Mapping[str, float]: ...
    @property
    def log_likelihood(self) -> float: ...
    @property
    def status(self) -> MLEStatus: ...


class Refit(NamedTuple):
    """Log-likelihoods: of a simulated series at its own maximum and at the real one's, and of the real series at the
    simulated one's."""

    simulated_at_own: float
    simulated_at_real: float
    real_at_simulated: float


def _simulated(clock: Defects, means: Array, dispersion: float | None, rng: np.random.Generator) -> Defects | None:
    """`means` are those of the intervals or, for failure times, of the `STEPS`. None if no defect comes."""
    if not clock.exact:
        count = rng.poisson(rng.gamma(means / dispersion, dispersion) if dispersion else means)
        return Defects(clock.time, count) if count.any() else None
    found = np.append(0, means.cumsum())
    times = np.interp(np.sort(1 - rng.random(rng.poisson(found[-1]))) * found[-1], found, STEPS * clock.end)
    return Defects.from_times(times, clock.end) if len(times) else None


def extended_criterion(
    fit: Maximum, between: Callable[[Array], Array], refit: Callable[[Defects], Refit], draws: int, seed: Seed
) -> dict[str, float]:
    """`between` gives the fit's expected defects between consecutive times."""
    draws, rng = check_whole("The draws of EIC", draws, 10, MOST_DRAWS), np.random.default_rng(repeatable_seed(seed))
    undefined = dict.fromkeys(("eic", "bias", "eic_se"), math.nan)
    if fit.status in (MLEStatus.FAILED, MLEStatus.NO_FINITE_MAXIMUM):
        return undefined
    clock, biases = fit.data.on_clock(), []
    means = np.ravel(between(STEPS * clock.end if clock.exact else np.append(0, clock.time))).clip(min=0)
    for _ in range(draws):
        if series := _simulated(clock, means, fit.params.get("dispersion"), rng):
            own = refit(series)
            biases.append(own.simulated_at_own - own.simulated_at_real + fit.log_likelihood - own.real_at_simulated)
    if len(biases) < 2 or not np.isfinite(biases).all():
        return undefined
    bias, error = float(np.mean(biases)), float(np.std(biases, ddof=1) / math.sqrt(len(biases)))
    return {"eic": 2 * (bias - fit.log_likelihood), "bias": bias, "eic_se": 2 * error}
