"""What earlier releases did at this one's age, as a factor on its futures. docs/releases.md gives the method."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bayes_srgm.data.defects import Defects
from bayes_srgm.errors import InputError
from bayes_srgm.release.futures.table import Futures
from bayes_srgm.results import Array

MOST_RELEASES = 12  # the latest ones
LENGTHS = np.array([1 / 8, 1 / 3, 1, 3, 9])  # at which the factor is worked out, in ages of this release
PAST = np.array([0, 0.25, 0.5, 0.75, 1])  # the stretches in which histories are compared, likewise
HALF = 0.5  # a defect, added to each count under a logarithm
LARGEST_SHIFT = 1.5  # of the log of the rate


class Borrowing(NamedTuple):
    """What was chosen on real trackers; reports/meeting.py chooses it again without the projects that it scores."""

    trend: float = 0.2  # the weight of how the earlier releases' rates changed
    level: float = 0.2  # and of how many defects they found
    reluctance: float = 1.0  # releases' worth of weight that stays with the general forecast
    tolerance: float = 2.0  # the mean squared log ratio of two histories at which one's weight has fallen by e
    recency: float = 0.8  # a release's weight, against the next one's


SHIPPED = Borrowing()


def found_by(data: Defects, times: Array) -> Array:
    return np.interp(times, np.append(0, data.time), np.append(0, data.count.cumsum()))


def known_releases(data: Defects) -> list[Defects]:
    """Its earlier releases, as far as they were known when its observation ended. Without dates, that is all of
    them."""
    known = []
    for release in data.earlier[-MOST_RELEASES:]:
        if (release.effort is None) != (data.effort is None):
            raise InputError("Either every release has effort, or none. Give all on the same clock.")
        if release.unit != data.unit and "time unit" not in (release.unit, data.unit):
            raise InputError(
                f"An earlier release is timed in {release.unit}s, and this one in {data.unit}s. Use one unit."
            )
        if data.calendar and release.calendar:
            age = float(release.calendar.to_time(data.calendar.to_dates(data.end)))
            if age < release.time[0]:
                continue
            release = release.until(age) if age < release.end else release
        known.append(release)
    return known


class Comparison(NamedTuple):
    """A row for each earlier release that has lived through a horizon from this one's age, the latest first.

    `trend` and `level` are the logs of the counts that it suggests: by its change of rate, and by its own count.
    """

    trend: Array
    level: Array
    distance: Array
    back: Array  # how many releases ago


def compare(data: Defects, releases: list[Defects], length: float) -> Comparison:
    """Both `data` and `releases` are on the models' clock."""
    rows, past = [], np.diff(found_by(data, PAST * data.end))
    for back, release in enumerate(reversed(releases)):
        if release.end >= (data.end + length) * (1 - 1e-9):
            counts = np.diff(found_by(release, np.append(PAST * data.end, data.end + length)))
            level = np.log(counts[-1] + HALF)
            trend = level + np.log((past[-2:].sum() + HALF) / (counts[-3:-1].sum() + HALF))
            rows.append([trend, level, np.mean(np.log((past + HALF) / (counts[:-1] + HALF)) ** 2), back])
    return Comparison(*np.array(rows).reshape(-1, 4).T)


def log_factor(comparison: Comparison, expected: Array, borrowing: Borrowing) -> float:
    """`expected` holds the general forecast's expected counts. Few or unlike releases leave it as it is."""
    usual = np.log(expected + HALF).mean()
    weights = borrowing.recency**comparison.back * np.exp(-comparison.distance / borrowing.tolerance)
    pull = borrowing.trend * (comparison.trend - usual) + borrowing.level * (comparison.level - usual)
    return float(np.clip(weights @ pull / (weights.sum() + borrowing.reluctance), -LARGEST_SHIFT, LARGEST_SHIFT))


def learn_from_earlier(data: Defects, futures: Futures, borrowing: Borrowing = SHIPPED) -> Futures:
    releases, clock = [release.on_clock() for release in known_releases(data)], data.on_clock()
    lengths = LENGTHS * clock.end
    shifts = [
        log_factor(compare(clock, releases, length), expected, borrowing)
        for length, expected in zip(lengths, futures.expected_by(lengths).T, strict=True)
    ]
    # A horizon's count is mostly decided by the rates in its first part.
    return replace(futures, rates=futures.rates * np.exp(np.interp(futures.ahead, lengths / 2, shifts)))


def in_words(data: Defects) -> str:
    """How this release compares with the earlier ones at its age."""
    reached = [release for release in known_releases(data) if release.end >= data.end]
    if not reached:
        return "No earlier release has been observed for as long as this one, so there is nothing to compare."
    counts = np.round([found_by(release, np.array(data.end)) for release in reached])
    which = "the one earlier release had" if len(counts) == 1 else f"{len(counts)} earlier releases had"
    spread = f"{counts.min():,.0f}" if counts.min() == counts.max() else f"{counts.min():,.0f} to {counts.max():,.0f}"
    place = "fewer" if data.total < counts.min() else "more" if data.total > counts.max() else "much the same"
    return f"At this age, {which} found {spread} defects. This one has {data.total:,}, which is {place}."
