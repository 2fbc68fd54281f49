"""The forecast of a release that has learned from earlier ones. docs/releases.md gives the method."""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from bayes_srgm.classical.likelihood import clustered_logp
from bayes_srgm.data.defects import Defects
from bayes_srgm.growth import ops
from bayes_srgm.release.futures.earlier import found_by, known_releases
from bayes_srgm.release.futures.table import Futures
from bayes_srgm.release.waves.forecaster import WaveForecaster
from bayes_srgm.release.waves.learned import Learned
from bayes_srgm.release.waves.outlook import KINDS, Shocks
from bayes_srgm.results import Array

MOST_LESSONS = 6
LATEST_CUT = 0.8  # of an earlier release's length, so that something follows
LONGEST_REPLAY = 3  # in ages at the cut
REPLAY_DRAWS = 100  # for each kind of future
LEAST_CHANCE = 1e-3  # of an outcome, so that one freak cannot rule a kind out
HALF = 0.5  # a defect, added to each count under a logarithm
YOUNG = 8.0  # defects, below which a release mostly follows the earlier ones
MOST_FOLLOWING = 0.9  # the share of its futures that do so at first
SIZE_PRIOR = 15.0  # defects added to both sides of a ratio of sizes
SIZE_DOUBT = 0.6  # the standard deviation of the log of a following future's size
SMOOTHING = 1.25  # an earlier release's rate at an age is its mean from the age over this, to the age times this
OWN_PART = 0.25  # of a following future's rate that stays its own, so that an earlier quiet spell promises nothing
SIZE_PICKINESS, SHAPE_PICKINESS = 0.4, 0.5  # how fast a release's weight falls with each kind of difference
FOLLOWING = "the course of earlier releases"
LARGEST_SHIFT = 1.5  # of the log of the rate


class Borrowing(NamedTuple):
    """What was chosen on real trackers; reports/meeting.py chooses it again without the projects that it scores."""

    evidence: float = 0.3  # the power of each outcome's likelihood, below 1 since releases are not independent
    habit: float = 2.0  # the power of the votes for each kind of future
    correction: float = 0.2  # the share of the general forecast's past error that is expected again
    following: float = 0.05  # the share of futures that still follow earlier releases once there are many defects


SHIPPED = Borrowing()


class Lesson(NamedTuple):
    """The general forecast, replayed on an earlier release. Arrays have an element for each kind of future."""

    release: Defects  # on the models' clock
    weight: float  # 1 for a release that was just like this one
    chances: Array  # before the outcome was seen
    likelihood: Array  # of the outcome
    log_error: Array  # of the outcome, over what was expected


def _likeness(clock: Defects, seen: Defects) -> float:
    """By their ages, their defects, and how those were spread over the quarters of their histories."""
    ours, theirs = (np.diff(found_by(data, np.linspace(0, data.end, 5))) for data in (clock, seen))
    size = math.log((seen.total + HALF) / (clock.total + HALF)) ** 2
    shape = np.log((theirs + 1) / (ours + 1)).var()
    return min(seen.end / clock.end, 1) * math.exp(-SIZE_PICKINESS * size - SHAPE_PICKINESS * shape)


def _lesson(clock: Defects, release: Defects, learned: Learned) -> Lesson | None:
    age = min(clock.end * (1 + 1e-9), LATEST_CUT * release.end)
    if age < release.time[0] or not (seen := release.until(age)).total:
        return None
    length = min(release.end - seen.end, LONGEST_REPLAY * seen.end)
    outcome = round(float(found_by(release, np.array(seen.end + length)))) - seen.total
    forecaster, rng = WaveForecaster.fit(seen, learned), np.random.default_rng(1)
    shocks, likelihood, expected_log = Shocks.draw(rng, REPLAY_DRAWS), [], []
    for only_this_kind in np.eye(len(KINDS)):
        futures = replace(forecaster, leaning=only_this_kind).futures(shocks, rng)
        expected = futures.expected_by(np.array([length]))[:, 0].clip(min=1e-6)
        log_chances = clustered_logp(ops, outcome, expected, futures.dispersion.clip(min=1e-3))
        likelihood.append(np.exp(log_chances).mean() + LEAST_CHANCE)
        expected_log.append(np.log(expected + HALF).mean())
    log_error = math.log(outcome + HALF) - np.array(expected_log)
    return Lesson(release, _likeness(clock, seen), forecaster.chances, np.array(likelihood), log_error)


def lessons_for(data: Defects, learned: Learned) -> list[Lesson]:
    """From the latest releases that have lived well past this one's age; then from those that came nearest to it."""
    clock, releases = data.on_clock(), [release.on_clock() for release in reversed(known_releases(data))]
    releases.sort(key=lambda release: -min(LATEST_CUT * release.end, clock.end))
    lessons = (_lesson(clock, release, learned) for release in releases)
    return list(itertools.islice(filter(None, lessons), MOST_LESSONS))


def _course(release: Defects, ages: Array) -> Array:
    """Its smoothed rate at each age; NaN after its observation ended."""
    starts, stops = ages / SMOOTHING, np.minimum(ages * SMOOTHING, release.end)
    lengths = np.where(ages <= release.end, stops - starts, np.nan)
    return (found_by(release, stops) - found_by(release, starts)) / lengths


@dataclass(frozen=True, eq=False)
class TaughtForecaster:
    """`leaned` is the general forecaster, leaning to the kinds of future that the earlier releases had. Its rates are
    multiplied by `factor`, and the `shares` of its futures then follow each lesson's release."""

    clock: Defects
    leaned: WaveForecaster
    factor: float
    lessons: list[Lesson]
    shares: Array
    is_accurate = True
    effective = math.inf

    @classmethod
    def of(
        cls, data: Defects, general: WaveForecaster, lessons: list[Lesson], borrowing: Borrowing = SHIPPED
    ) -> TaughtForecaster:
        """The general forecast counts as one more release, so that few or unlike ones leave it nearly as it is."""
        weights, chances, likelihood, log_error = map(np.array, list(zip(*lessons, strict=True))[1:])
        after_outcome = chances * likelihood / (chances * likelihood).sum(axis=1, keepdims=True)
        votes = 1 + weights @ after_outcome
        leaning = votes**borrowing.habit * np.exp(borrowing.evidence * weights @ np.log(likelihood))
        leaned = replace(general, leaning=leaning / leaning.max())

        parts = weights / (weights.sum() + 1)
        shift = np.clip(borrowing.correction * parts @ log_error @ leaned.chances, -LARGEST_SHIFT, LARGEST_SHIFT)
        youth = 1 / (1 + (data.total / YOUNG) ** 3)
        following = youth * MOST_FOLLOWING + (1 - youth) * borrowing.following
        return cls(data.on_clock(), leaned, math.exp(shift), lessons, following * parts)

    @property
    def weights(self) -> dict[str, float]:
        following = float(self.shares.sum())
        return {label: (1 - following) * chance for label, chance in self.leaned.weights.items()} | {
            FOLLOWING: following
        }

    def futures(self, shocks: Shocks, rng: np.random.Generator) -> Futures:
        futures = self.leaned.futures(shocks, rng)
        rates, size = self.factor * futures.rates, len(futures)
        followed = np.searchsorted(np.cumsum(self.shares), rng.permutation((np.arange(size) + 0.5) / size))
        for number, lesson in enumerate(self.lessons):
            rows, by_this_age = followed == number, found_by(lesson.release, np.array(self.clock.end))
            ratio = (self.clock.total + SIZE_PRIOR) / (by_this_age + SIZE_PRIOR)
            sizes = ratio * np.exp(SIZE_DOUBT * shocks.level[rows])
            course = np.outer(sizes, _course(lesson.release, self.clock.end + futures.ahead))
            rates[rows] = np.where(np.isnan(course), rates[rows], OWN_PART * rates[rows] + (1 - OWN_PART) * course)
        return replace(futures, rates=rates)
