"""The models behind a forecast, fitted and weighted by their evidence. reports/forecasts.md tests each choice."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from bayes_srgm.bayes.direct import Integrated, integrate
from bayes_srgm.bayes.importance import EngineFailure
from bayes_srgm.bayes.model import Model, as_model
from bayes_srgm.bayes.posterior import Future, Posterior
from bayes_srgm.classical.criteria import deltas_and_weights
from bayes_srgm.classical.likelihood import for_law
from bayes_srgm.data.defects import Defects
from bayes_srgm.errors import InputError
from bayes_srgm.results import Array, plural

# A rate that only falls, and a peak with a light, an exponential or a heavy tail; each in both environments.
FAMILIES = ("goel_okumoto", "weibull", "truncated_gumbel_max", "loglogistic")
RECOMMENDED = tuple(Model(family, noise) for family in FAMILIES for noise in ("drifting", "switching"))
INTERVALS = 40
SLOW_START = 0.2
EFFECTIVE = 250  # draws asked of each member
DRAWS = 4000


@dataclass(frozen=True, eq=False)
class Ensemble:
    """Each member holds a share of the draws in proportion to its weight. `effective` is their worth in all."""

    members: tuple[Posterior, ...]
    weights: dict[str, float]
    order: Array  # shuffles the members' draws together
    effective: float
    notes: tuple[str, ...]
    caveats: tuple[str, ...]

    def _gather(self, parts: Sequence[Array]) -> Array:
        return np.concatenate(parts)[self.order]

    def future(self, rng: np.random.Generator, ahead: Array) -> Future:
        return Future(*map(self._gather, zip(*(member.future(rng, ahead) for member in self.members), strict=True)))

    def scatter(self) -> Array:
        return self._gather([member.scatter() for member in self.members])

    def trend(self, ahead: Array) -> Array:
        """The growth curves' expected defects up to each of the increasing times `ahead`, which start with 0."""
        steps = self._gather([member.curves.between(member.window.end + ahead) for member in self.members])
        return np.column_stack([np.zeros(len(steps)), np.cumsum(steps, axis=1)])

    def after(self, ahead: Array) -> Array:
        return self._gather([member.curves.after(member.window.end + ahead) for member in self.members])

    def rates(self, ahead: Array) -> Array:
        return self._gather([member.curves.rate(member.window.end + ahead) for member in self.members])


def slow_start(data: Defects, share: float = SLOW_START) -> int:
    """How many first intervals are a slow start: those that hold the first `share` of the defects, if they found them
    at under half the series' rate. At least four intervals and a quarter of the time always stay."""
    found = np.cumsum(data.count)
    most = min(
        np.searchsorted(found, share * data.total, "right"), np.searchsorted(data.time, 0.75 * data.end, "right")
    )
    size = max(min(int(most), len(data) - 4), 0)
    return size if size and found[size - 1] / data.time[size - 1] < 0.5 * data.total / data.end else 0


def prepare(data: Defects, share: float = SLOW_START) -> tuple[Defects, list[str]]:
    """The series as the recommended ensemble sees it, and a sentence for each change."""
    clock, notes = data.on_clock(), []
    counted = clock.merged(1000) if clock.exact else clock
    if skipped := slow_start(counted, share) if share else 0:
        start, early = counted.time[skipped - 1], int(counted.count[:skipped].sum())
        notes.append(
            f"The slow start, until {clock.describe_time(start)} ({plural(early, 'defect')}), "
            "says little of the future, "
            "so the forecast's curves begin after it."
        )
        counted = replace(counted, time=counted.time[skipped:] - start, count=counted.count[skipped:], calendar=None)
    merged = counted.merged(INTERVALS)
    if clock.exact or merged is not counted:
        notes.append(f"For the forecast, defects were counted in {len(merged)} intervals.")
    return merged, notes


def combine(
    fitted: Sequence[Integrated], rng: np.random.Generator, notes: Sequence[str] = (), failures: Sequence[str] = ()
) -> Ensemble:
    weights = deltas_and_weights([-2 * member.sample.log_evidence for member in fitted])[1]
    sizes = np.diff(np.round(np.cumsum(np.append(0, weights)) * DRAWS)).astype(int)
    caveats = [
        (
            f"The fit of {member.target.model} is rough (Pareto k {member.sample.pareto_k:.2f}), and it "
            f"carries {weight:.0%} of the forecast."
        )
        for member, weight in zip(fitted, weights, strict=True)
        if weight > 0.1 and not member.sample.reliable
    ]
    return Ensemble(
        tuple(member.draws(rng, size) for member, size in zip(fitted, sizes, strict=True) if size),
        {str(member.target.model): float(weight) for member, weight in zip(fitted, weights, strict=True)},
        rng.permutation(DRAWS),
        float(1 / sum(weight**2 / member.sample.effective() for member, weight in zip(fitted, weights, strict=True))),
        tuple(notes),
        (*failures, *caveats),
    )


def fit_ensemble(data: Defects, model: Model | str | None, rng: np.random.Generator) -> Ensemble:
    """The recommended ensemble, or the user's one model on the series as it is."""
    data.require_enough()
    if model is None:
        (seen, notes), models, effective = prepare(data), RECOMMENDED, EFFECTIVE
    else:
        model = as_model(model)
        seen, notes, models, effective = for_law(data.on_clock(), model._noise), [], (model,), DRAWS // 2
    fitted, failures = [], []
    for member in models:
        try:
            fitted.append(integrate(member, seen, rng, effective))
        except EngineFailure as error:
            failures.append(f"{member} could not be fitted: {error}.")
    if not fitted:
        raise InputError(f"{failures[0]} Check that the priors are in the data's unit of time.")
    return combine(fitted, rng, notes, failures)
