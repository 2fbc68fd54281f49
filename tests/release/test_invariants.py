"""What must hold for any series."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import bayes_srgm as bs

few = settings(max_examples=15)
counts = st.lists(st.integers(0, 60), min_size=4, max_size=25).filter(lambda values: sum(values) >= 3)


@st.composite
def growing_series(draw):
    size, level = draw(st.integers(5, 40)), draw(st.floats(2, 150))
    time, decay, s = np.arange(1, size + 1), draw(st.floats(0, 5)), draw(st.sampled_from([0, 1]))
    rng = np.random.default_rng(draw(st.integers(0, 1000)))
    return [1 + rng.poisson(level), *rng.poisson(level * (time / size) ** s * np.exp(-decay * time / size))]


def weekly(values, unit=1):
    return bs.Defects(unit * np.arange(1, len(values) + 1), values)


def distribution(draws, limits):
    return np.searchsorted(np.sort(draws), limits, "right") / len(draws)


@few
@given(counts, st.floats(0.1, 30))
def test_everything_comes_from_one_set_of_futures(values, horizon):
    forecast = bs.forecast(weekly(values), horizon)
    assert (np.diff(forecast.paths, prepend=0) >= 0).all()
    assert (forecast.remaining >= forecast.draws).all() and np.isfinite(forecast.remaining).all()
    error = forecast.draws.std() / np.sqrt(len(forecast.draws))
    assert forecast.draws.mean() == pytest.approx(forecast.expected([horizon])[0], abs=4 * error + 0.01)
    assert forecast.expected([1e-6])[0] == pytest.approx(1e-6 * forecast.rate.mean(), rel=1e-3)
    assert forecast.reliability(horizon) == pytest.approx((forecast.draws == 0).mean(), abs=0.03)
    assert forecast.reliability(horizon) == pytest.approx((forecast.time_to_next > horizon).mean(), abs=0.03)


@few
@given(counts, st.sampled_from([1 / 7, 24, 86400]))
def test_the_unit_of_time_does_not_matter(values, unit):
    assert bs.forecast(weekly(values, unit), 3 * unit).rate * unit == pytest.approx(bs.forecast(weekly(values), 3).rate)


@few
@given(counts, st.integers(2, 40), st.integers(0, 25))
def test_how_a_quiet_stretch_is_written_does_not_matter(values, quiet, place):
    place = min(place, len(values))
    rows = weekly([*values[:place], *[0] * quiet, *values[place:]])
    kept = np.delete(np.arange(len(rows)), np.arange(place, place + quiet - 1))
    wide = bs.Defects(rows.time[kept], rows.count[kept])
    assert bs.forecast(wide, 4).expected([4]) == pytest.approx(bs.forecast(rows, 4).expected([4]))


@settings(max_examples=25)
@given(st.one_of(growing_series(), counts), st.integers(0, 6))
def test_a_quiet_interval_never_costs_more_than_three_points(values, quiet):
    """Known to fail where a rate of many hundreds an interval stops dead: see docs/deciding.md."""
    values, horizon = [*values, *[0] * quiet], len(values) / 4
    before, after = bs.forecast(weekly(values), horizon).draws, bs.forecast(weekly([*values, 0]), horizon).draws
    limits = np.unique(before)
    assert (distribution(before, limits) - distribution(after, limits)).max() <= 0.03


@few
@given(counts)
def test_seeds_agree(values):
    first, second = (bs.forecast(weekly(values), 4, seed=seed).draws for seed in (1, 2))
    limits = np.unique(first)
    assert np.abs(distribution(first, limits) - distribution(second, limits)).max() <= 0.04


@few
@given(counts, st.floats(0, 1), st.integers(0, 100))
def test_groups_add_up_and_never_make_the_whole_look_better(values, share, seed):
    data = weekly(values)
    first = np.random.default_rng(seed).binomial(data.count, share * np.linspace(0, 1, len(data)))
    groups = bs.Groups({"first": replace(data, count=first), "second": replace(data, count=data.count - first)})
    forecast = bs.forecast_groups(groups, 4)
    assert (sum(forecast.draws.values()) == forecast.whole.draws).all()
    assert (sum(forecast.remaining.values()) == forecast.whole.remaining).all()
    assert sum(forecast.shares.values()) == pytest.approx(1)
    assert (forecast.whole.expected([4, 40]) >= bs.forecast(data, 4).expected([4, 40])).all()


@settings(max_examples=8)
@given(growing_series(), st.integers(0, 80))
def test_a_looser_limit_or_a_shorter_horizon_never_turns_release_into_continue(values, limit):
    data = weekly(values)
    asked, looser, shorter = (bs.decide(data, *question) for question in ((limit, 4), (2 * limit + 1, 4), (limit, 2)))
    assert min(looser.probability, shorter.probability) >= asked.probability - 0.02
    assert asked.verdict != "release" or asked.probability >= 0.9
    assert asked.verdict != "release" or "continue" not in (looser.verdict, shorter.verdict)
