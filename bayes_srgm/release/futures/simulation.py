"""A series' futures with a horizon laid over them: what a `Forecast`, a verdict and a replay are all made from."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from bayes_srgm.bayes.model import Model, as_model
from bayes_srgm.bayes.noise import LARGEST_COUNT
from bayes_srgm.data.covariates import require
from bayes_srgm.data.defects import Defects
from bayes_srgm.errors import InputError, check_number
from bayes_srgm.release.futures.lessons import TaughtForecaster, lessons_for
from bayes_srgm.release.futures.own_model import ModelForecaster
from bayes_srgm.release.futures.table import Futures
from bayes_srgm.release.waves.forecaster import WaveForecaster
from bayes_srgm.release.waves.learned import Learned, shipped
from bayes_srgm.release.waves.outlook import Shocks
from bayes_srgm.results import Array, rounded

DRAWS = 4000
LONGEST = 1000  # horizon, in lengths of the series
ROUND_WEEKS = (1, 2, 4, 8, 13, 26, 52, 104, 208)
FEWEST_STEPS, MOST_STEPS, STEPS_PER_SERIES = 12, 60, 40  # of a fan chart


class Plan(NamedTuple):
    """`pace` is the effort planned for each unit of time, and `recent_pace` the last quarter's. Without effort, 1."""

    horizon: float
    pace: float
    recent_pace: float

    @property
    def work(self) -> Array:
        """The horizon on the models' clock, in an array."""
        return np.array([self.horizon * self.pace])


@dataclass(frozen=True, eq=False)
class Simulation:
    data: Defects
    plan: Plan
    model: Model | None
    seed: int
    learned: Learned
    forecaster: WaveForecaster | TaughtForecaster | ModelForecaster
    shocks: Shocks
    futures: Futures

    @cached_property
    def ahead(self) -> Array:
        """The times within the horizon at which counts are drawn."""
        steps = math.ceil(STEPS_PER_SERIES * self.plan.horizon / self.data.end - 1e-6)
        return np.linspace(0, self.plan.horizon, min(max(steps, FEWEST_STEPS), MOST_STEPS) + 1)[1:]

    def _counts(self, expected: Array, stream: int) -> Array:
        return self.futures.counts_around(expected, np.random.default_rng([self.seed, stream]))

    @cached_property
    def paths(self) -> Array:
        expected = np.diff(self.futures.expected_by(self.ahead * self.plan.pace), prepend=0)
        return np.cumsum(self._counts(expected, stream=5), axis=1).clip(max=LARGEST_COUNT).astype(np.int64)

    @property
    def draws(self) -> Array:
        return self.paths[:, -1]

    @cached_property
    def remaining(self) -> Array:
        later = self.futures.expected_after(self.plan.work)
        if np.isinf(later).all():
            return later[:, 0]
        return self.draws + self._counts(later, stream=6)[:, 0]

    @property
    def rate(self) -> Array:
        return self.futures.rates[:, 0] * self.plan.recent_pace

    def standard_error(self, probability: float) -> float:
        """Of such a probability, as counted among these futures."""
        return math.sqrt(probability * (1 - probability) * (1 / len(self.futures) + 1 / self.forecaster.effective))


def default_horizon(data: Defects) -> float:
    """A round length near a fifth of the testing so far: whole weeks or days where there are dates."""
    fifth = data.end / 5
    if data.calendar and fifth >= data.calendar.span("1w"):
        lengths = np.array(ROUND_WEEKS) * data.calendar.span("1w")
        return float(lengths[np.abs(np.log(lengths / fifth)).argmin()])
    return rounded(fifth, 1)


def check_length(data: Defects, length: float) -> float:
    return check_number("The length of a forecast", length, most=LONGEST * data.end)


def plan_for(data: Defects, horizon: float | str | None, effort: float | None) -> Plan:
    length = None if horizon is None else data.span(horizon)
    if data.effort is None:
        if effort is not None:
            raise InputError(
                "A planned effort needs effort in the data. Name its column with "
                "--effort-column, or give a horizon alone."
            )
        return Plan(length or default_horizon(data), 1.0, 1.0)
    recent = data.time > 0.75 * data.end
    pace = float(data.effort[recent].sum() / data.width[recent].sum() or data.effort.sum() / data.end)
    if effort is None:
        return Plan(length or default_horizon(data), pace, pace)
    effort = check_number("effort", effort, above=0, most=LONGEST * float(data.effort.sum()))
    return Plan(length, effort / length, pace) if length else Plan(effort / pace, pace, pace)


def _recommended(data: Defects, learned: Learned) -> WaveForecaster | TaughtForecaster:
    general = WaveForecaster.fit(data, learned)
    lessons = lessons_for(data, learned) if data.earlier else []
    return TaughtForecaster.of(data, general, lessons) if lessons else general


def simulate(
    data: Defects,
    horizon: float | str | None,
    model: Model | str | None,
    effort: float | None,
    seed: int,
    size: int = DRAWS,
    learned: Learned | None = None,
) -> Simulation:
    """Draw `size` futures. A study passes what it `learned` without this project, in place of what is shipped."""
    leans_on_earlier = isinstance(data, Defects) and data.earlier and data.total and model is None
    if not leans_on_earlier:
        data.require_enough()
    plan = plan_for(data, horizon, effort)
    check_length(data, plan.horizon)
    rng, learned = np.random.default_rng(seed), learned or shipped()
    own = None if model is None else as_model(model)
    require(data.covariates, own.covariates if own else ())
    if unused := [name for name in data.planned if not own or name not in own.covariates]:
        raise InputError(f"{', '.join(unused)} has a plan, but is no covariate of the model. Give a model that has it.")
    forecaster = ModelForecaster.fit(data, own, rng, size // 2) if own else _recommended(data, learned)
    shocks = Shocks.draw(rng, size)
    futures = forecaster.futures(shocks, rng)
    return Simulation(data, plan, own, seed, learned, forecaster, shocks, futures)
