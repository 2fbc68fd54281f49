from datetime import datetime

import numpy as np
import pytest

import bayes_srgm as bs
from bayes_srgm.data.calendar import Calendar
from bayes_srgm.data.severities import in_usual_order
from bayes_srgm.release.wording import rough_moment, rough_span

DAILY = bs.Defects(range(1, 32), [1] * 31, calendar=Calendar(datetime(2024, 1, 1)))


@pytest.mark.parametrize(
    ("days", "words"),
    [(0.1, "1 day"), (4.6, "5 days"), (20, "3 weeks"), (100, "3 months"), (3700, "10 years")],
)
def test_a_duration_is_in_whole_units(days, words):
    assert rough_span(DAILY, days) == words


def test_a_date_is_no_more_exact_than_its_range():
    assert [rough_moment(DAILY, 40, doubt) for doubt in (5, 60, 900)] == ["2024-03-11", "March 2024", "2024"]
    assert rough_span(bs.Defects([1, 2, 3], [3, 2, 1], unit="week"), 0.2) == "1 week"


def test_severities_go_in_their_usual_order_and_other_groups_stay():
    assert in_usual_order(["Minor", "(none)", "Blocker", "Major"]) == ["Blocker", "Major", "Minor", "(none)"]
    assert in_usual_order(["3 - Medium", "1 - Critical", "P2"]) == ["1 - Critical", "P2", "3 - Medium"]
    assert in_usual_order(["Web", "Core", "Text"]) == ["Web", "Core", "Text"]


def test_spells_are_reported_on_evidence_only():
    rng, trend = np.random.default_rng(1), 40 * np.exp(-np.arange(50) / 30)
    busy = np.repeat([0.4, 1.6, 0.4, 1.6, 0.4], 10)

    def found(mean):
        return bs.infer_spells(bs.Defects(range(1, 51), rng.poisson(mean)), seed=1).are_evident

    assert found(trend * busy)
    assert not any(found(trend) for _ in range(3))
    assert not found(rng.gamma(trend / 3, 3))  # clustered, with nothing that lasts
