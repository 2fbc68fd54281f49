"""The forecast of open defects, against queues whose law is known and queues that break its assumptions."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import bayes_srgm as bs
from bayes_srgm.data.closings import Closings

WEEKS = np.arange(1, 21)
FADING = 60 * np.exp(-WEEKS / 6)


def queue(seed, waits, rates=FADING, records=True):
    """A simulated series. `waits(rng, found_at)` gives each defect's time to close."""
    rng = np.random.default_rng(seed)
    count, ends = rng.poisson(rates), np.arange(1, len(rates) + 1)
    found = np.repeat(ends, count) - rng.random(count.sum())
    closed = found + waits(rng, found)
    done = closed <= ends[-1]
    data = bs.Defects(ends, count, closings=Closings.of_records(found[done], closed[done]))
    return data if records else bs.Defects(ends, count, closed=data.closed)


def exponential(mean):
    return lambda rng, found: rng.exponential(mean, len(found))


def two_fifths_never(rng, found):
    return np.where(rng.random(len(found)) < 0.4, np.inf, rng.exponential(1, len(found)))


def test_open_defects_are_those_found_less_those_closed():
    data = bs.Defects([1, 2, 3], [5, 3, 1], closed=[0, 4, 2])
    assert data.open.tolist() == [5, 4, 3]
    assert data.head(2).closed.tolist() == [0, 4]
    assert bs.Defects([1, 2, 3, 4], [5, 3, 1, 1], closed=[0, 4, 2, 1]).merged(2).closed.tolist() == [4, 3]
    with pytest.raises(bs.InputError, match=r"Row 2: 1 more defect\(s\) are closed"):
        bs.Defects([1, 2, 3], [5, 3, 1], closed=[0, 9, 0])


def test_a_backlog_needs_closings():
    with pytest.raises(bs.InputError, match="--closed-column"):
        bs.forecast_backlog(bs.Defects([1, 2, 3], [5, 3, 1]), 2)


@pytest.mark.parametrize("records", [True, False])
def test_a_draining_queue_follows_its_exponential_law(records):
    """Open defects are censored: a mean taken over the closed ones alone would drain it twice as fast."""
    data = queue(1, exponential(12), np.append([400, 300, 100], np.zeros(9)), records)
    expected = data.open[-1] * np.exp(-4 / 12)
    assert np.median(bs.forecast_backlog(data, 4).draws) == pytest.approx(expected, rel=0.22)


@pytest.mark.parametrize("records", [True, False])
def test_defects_that_are_never_closed_stay(records):
    data = queue(2, two_fifths_never, records=records)
    backlog = bs.forecast_backlog(data, 6)
    assert np.median(backlog.draws) == pytest.approx(data.open[-1], rel=0.12)
    fall = backlog.falls_to(20)
    assert fall["likely"] == np.inf
    assert "not likely to fall" in fall["sentence"]


@pytest.mark.parametrize(
    "waits",
    [
        lambda rng, found: rng.weibull(0.5, len(found)) * 3,
        lambda rng, found: rng.uniform(2, 6, len(found)),
        lambda rng, found: 4 * np.ceil((found + rng.exponential(2, len(found))) / 4) - found,
    ],
    ids=["heavy tail", "rising hazard", "batches"],
)
def test_intervals_cover_when_closing_breaks_the_model(waits):
    held = []
    for seed in range(12):
        data, seen = queue(seed, waits), 10 + seed % 4  # at every phase of the batches
        lower, upper = np.quantile(bs.forecast_backlog(data.head(seen), 4).draws, [0.05, 0.95])
        held.append(lower <= data.open[seen + 3] <= upper)
    assert sum(held) >= 10


def test_each_group_closes_at_its_own_speed():
    groups = bs.Groups({"Blocker": queue(3, exponential(0.3)), "Minor": queue(4, exponential(30))})
    backlog = bs.forecast_backlog(groups, 3)
    assert np.median(backlog.groups["Blocker"]) <= 2
    assert np.median(backlog.groups["Minor"]) > 0.7 * groups["Minor"].open[-1]
    assert np.array_equal(backlog.groups["Blocker"] + backlog.groups["Minor"], backlog.draws)


def test_a_limit_on_open_defects_joins_the_others_in_one_probability():
    data = queue(5, exponential(3))
    backlog = bs.forecast_backlog(data, 4, seed=1)
    few_open, few_new = backlog.draws <= 8, backlog.forecast.draws <= 5
    decision = bs.decide(data, max_open=8, max_defects=5, horizon=4, seed=1)
    assert decision.probability == pytest.approx((few_open & few_new).mean())
    assert decision.probability > few_open.mean() * few_new.mean() + 0.02


def test_a_team_that_closes_nothing_gets_no_release():
    data = bs.Defects(range(1, 11), [9, 5, 2, 1, 0, 0, 0, 0, 0, 0], closed=[0] * 10)
    assert bs.decide(data, max_open=5, horizon=3).verdict == "continue"
    assert "few_closings" in [caveat.code for caveat in bs.forecast_backlog(data, 3).caveats]
    assert bs.decide(replace(data, closed=data.count), max_open=5, horizon=3).verdict == "release"


@settings(max_examples=15)
@given(st.lists(st.tuples(st.integers(0, 40), st.floats(0, 1)), min_size=3, max_size=12))
def test_no_more_can_be_open_than_are_open_now_or_still_found(rows):
    count, closed, still_open = [1 + rows[0][0], *(row[0] for row in rows[1:])], [], 0
    for found, (_, share) in zip(count, rows, strict=True):
        closed.append(int((still_open + found) * share))
        still_open += found - closed[-1]
    backlog = bs.forecast_backlog(bs.Defects(range(1, len(rows) + 1), count, closed=closed), 2)
    assert backlog.open == still_open
    assert (backlog.draws >= 0).all()
    assert (backlog.draws <= still_open + backlog.forecast.draws).all()


def test_closings_after_a_cut_do_not_reach_its_replay():
    data = queue(6, exponential(3))
    known = data.closings.until(16)
    first, second = (bs.backtest(one, 4, cuts=3).backlog for one in (data, replace(data, closings=known)))
    assert [row["upper"] for row in first] == [row["upper"] for row in second]
    assert [row["crps"] for row in first[:-1]] == [row["crps"] for row in second[:-1]]
    assert first[-1]["actual"] == data.open[-1] < second[-1]["actual"]


def test_a_saved_fit_keeps_the_closings(tmp_path):
    data = queue(7, exponential(3))
    bs.fit(data, engine="direct", draws=200, seed=1).save(tmp_path / "fit.nc")
    assert bs.load(tmp_path / "fit.nc").data.closed.tolist() == data.closed.tolist()


def test_the_backlog_command(cli, tmp_path):
    options = ["shop-tracker", "--release", "2.0", "--by", "Priority", "--horizon", "2w"]
    shown = cli("backlog", *options, "--max-open", "Blocker=0", "--out", "backlog.html", "--json").json
    assert shown["open"] == sum(group["open"] for group in shown["groups"].values())
    assert shown["falls_to"][0]["group"] == "Blocker"
    assert "simulated" in (tmp_path / "backlog.html").read_text()
    assert "Give a horizon" in cli("decide", *options[:-2], "--max-open", "0").err
