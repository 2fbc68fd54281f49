"""The share of good runs that the traces show, and whether the model agrees with it."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy.special import bdtr, bdtrc, betaincinv, pdtrc

from bayes_srgm.caveats import Caveat
from bayes_srgm.data.traces import Traces
from bayes_srgm.results import Array, plural

SURPRISING = 0.01  # a p-value below which a difference is reported
TAIL = 0.05


class Observed(NamedTuple):
    runs: int
    failed: int

    @classmethod
    def of(cls, traces: Traces) -> Observed | None:
        return None if traces.failed is None else cls(len(traces), int(traces.failed.sum()))

    @property
    def share(self) -> float:
        """Of good runs."""
        return 1 - self.failed / self.runs

    def to_dict(self) -> dict[str, float]:
        """With Jeffreys' 90% interval."""
        lower, upper = betaincinv(self.runs - self.failed + 0.5, self.failed + 0.5, [TAIL, 1 - TAIL]).tolist()
        ends = {"lower": min(lower, self.share), "upper": max(upper, self.share)}
        return {"runs": self.runs, "failed": self.failed, "reliability": self.share, **ends}

    @property
    def sentence(self) -> str:
        return f"In the traces, {self.failed:,} of {plural(self.runs, 'run')} failed: {self.share:.1%} ended well."


def disagreement(observed: Observed, reliability: Array, from_traces: bool) -> list[Caveat]:
    """`reliability` holds the model's posterior draws. `from_traces` says whether it has no other failure data."""
    chance = (1 - reliability).clip(0, 1)
    so_few = bdtr(observed.failed, observed.runs, chance).mean()
    so_many = bdtrc(observed.failed - 1, observed.runs, chance).mean() if observed.failed else 1.0
    if 2 * min(so_few, so_many) >= SURPRISING:
        return []
    why = (
        "Failures depend on more than the chain's histories; trust the observed share."
        if from_traces
        else "The components' given figures, or their failing independently, do not hold for these runs."
    )
    expected = (
        f"the model expects about {observed.runs * chance.mean():,.0f} of them to fail, and {observed.failed:,} did"
    )
    return [Caveat("model_disagrees", f"The model and the traced runs disagree: {expected}. {why}")]


def _bursts_within_runs(traces: Traces, errors: Array) -> list[Caveat]:
    """Several errors in one run, more often than independent ones would be."""
    run_of = np.repeat(np.arange(len(traces)), traces.lengths)
    size = len(traces.components)
    in_each_run = np.bincount(run_of[errors], minlength=len(traces))
    rates = np.bincount(traces.codes, errors, size) / np.bincount(traces.codes, minlength=size).clip(1)
    expected = np.bincount(run_of, rates[traces.codes])
    crowded = (in_each_run > 1) & (pdtrc(np.maximum(in_each_run - 1, 0), expected) < SURPRISING)
    by_chance = pdtrc(max(crowded.sum() - 1, 0), SURPRISING * len(traces))
    holds_most = in_each_run[crowded].sum() > errors.sum() / 2 and in_each_run.max() > 2
    if not crowded.any() or (by_chance >= SURPRISING and not holds_most):
        return []
    return [
        Caveat(
            "errors_in_bursts",
            f"Errors come in bursts: {plural(crowded.sum(), 'run')} had up to {in_each_run.max():,} each. A failed run "
            "counts once, against one of its errors, so fixing that one may gain less than is shown.",
        )
    ]


def _bursts_in_time(failed: Array) -> list[Caveat]:
    """Failed runs that follow each other more often than they would in a random order."""
    runs, failures = len(failed), int(failed.sum())
    if failures < 3 or failures == runs:
        return []
    streaks = int(failed[0] + (failed[1:] & ~failed[:-1]).sum())

    def log_choose(size: int, chosen: int) -> float:
        return math.lgamma(size + 1) - math.lgamma(chosen + 1) - math.lgamma(size - chosen + 1)

    # The orders with so many streaks: cut the failures into them, and place them among the good runs.
    orders = (log_choose(failures - 1, own - 1) + log_choose(runs - failures + 1, own) for own in range(1, streaks + 1))
    if sum(math.exp(own - log_choose(runs, failures)) for own in orders) >= SURPRISING:
        return []
    return [
        Caveat(
            "errors_in_bursts",
            f"Failures come in bursts: the {failures:,} failed runs lie in {plural(streaks, 'streak')}, as in an "
            "outage. The intervals take runs as independent, so they are too narrow for another day's use.",
        )
    ]


def bursts(traces: Traces) -> list[Caveat]:
    if traces.errors is None or traces.failed is None:
        return []
    return [*_bursts_within_runs(traces, traces.errors), *_bursts_in_time(traces.failed)]
