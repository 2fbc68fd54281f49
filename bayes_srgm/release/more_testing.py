"""How much more testing the criteria are likely to take."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy.special import betainc

from bayes_srgm.release.criteria import Criterion, Prospects
from bayes_srgm.release.futures.simulation import DRAWS, Plan
from bayes_srgm.release.futures.table import Futures
from bayes_srgm.results import Array, Interval, quantiles

FARTHEST = 10  # more testing than this many times the testing so far counts as never
WAITS = 80
LEVEL = 0.8


def more_testing(criteria: Sequence[Criterion], confidence: float, prospects: Prospects) -> Interval:
    """For each future, the first time at which its rates would pass, allowing for noise and spells."""
    data, plan = prospects.simulation.data, prospects.simulation.plan
    shortest = min(float(np.median(data.width[data.count > 0])), data.end / 40)
    waits = np.geomspace(shortest, FARTHEST * data.end, WAITS)
    chances = [_chance(criterion, prospects.futures_of(criterion.group), plan, waits) for criterion in criteria]
    passes = np.prod(chances, axis=0) >= confidence
    return quantiles(np.where(passes.any(axis=1), waits[passes.argmax(axis=1)], np.inf), LEVEL)


def _chance(criterion: Criterion, futures: Futures, plan: Plan, waits: Array) -> Array:
    """That the criterion holds after each wait, in each future."""
    futures, starts = futures.thinned(DRAWS), waits * plan.pace
    if criterion.kind == "rate":
        return futures.rate_at(starts) * plan.recent_pace <= criterion.limit
    if criterion.kind == "defects":
        mean = futures.expected_by(starts + plan.work) - futures.expected_by(starts)
    else:
        mean = futures.expected_after(starts)
    mean = mean.clip(min=1e-12)
    excess = futures.dispersion[:, None] + mean * futures.doubt[:, None] + 1e-9
    # The distribution function of a negative binomial with variance mean × (1 + excess).
    return betainc(mean / excess, criterion.limit + 1, 1 / (1 + excess))
