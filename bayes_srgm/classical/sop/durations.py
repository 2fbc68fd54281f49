"""Laws fitted to durations: sojourns in a state, or gaps between failures."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from bayes_srgm.numerics.newton import maximize
from bayes_srgm.results import Array

LAWS = {"exponential": "expon", "weibull": "weibull_min", "gamma": "gamma", "lognormal": "lognorm"}


class DurationFit(NamedTuple):
    name: str
    law: Any  # a frozen SciPy distribution
    log_likelihood: float
    aic: float
    bic: float


def fit_durations(name: str, durations: Array, unfinished: float = 0.0) -> DurationFit:
    """Maximum likelihood. `unfinished` is one more duration, known only to be longer than that.

    A duration of 0 is a tie, and counts as shorter than the shortest one measured.
    """
    from scipy import stats

    family, unit = getattr(stats, LAWS[name]), durations.mean()
    measured, ties = durations[durations > 0] / unit, int((durations == 0).sum())

    def log_likelihood(points: Array) -> Array:
        *shape, scale = np.exp(points).T[:, :, None]
        with np.errstate(all="ignore"):
            total = (
                family.logpdf(measured, *shape, scale=scale).sum(1)
                + family.logsf(unfinished / unit, *shape, scale=scale)[:, 0]
            )
            total += ties * family.logcdf(measured.min(), *shape, scale=scale)[:, 0] if ties else 0
        return np.where(np.isfinite(total), total, -np.inf)

    size = family.numargs + 1
    peak = maximize(log_likelihood, np.zeros(size), -6, 6)
    *shape, scale = np.exp(peak.point).tolist()
    height = peak.value - len(measured) * math.log(unit)
    law = family(*shape, scale=scale * unit)
    return DurationFit(name, law, height, 2 * size - 2 * height, size * math.log(len(durations)) - 2 * height)


def describe_law(law: Any) -> str:
    arguments = [f"{value:.3g}" for value in getattr(law, "args", ())]
    arguments += [f"{key}={value:.3g}" for key, value in getattr(law, "kwds", {}).items()]
    return f"{getattr(getattr(law, 'dist', law), 'name', 'custom')}({', '.join(arguments)})"
