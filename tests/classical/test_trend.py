import numpy as np
import pytest
from scipy import stats

import bayes_srgm as bs
from reports.peer import series


def test_laplace_factor_by_the_textbook_formulas():
    data, times = series("sys17g"), series("sys1")
    k, found = len(data), data.total
    expected = (np.arange(k) @ data.count - (k - 1) / 2 * found) / np.sqrt((k**2 - 1) / 12 * found)
    assert bs.trend_test(data).statistic == pytest.approx(expected)
    expected = (times.times.mean() - times.end / 2) / (times.end * np.sqrt(1 / (12 * times.total)))
    assert bs.trend_test(times).statistic == pytest.approx(expected)


def test_growth_is_seen_after_a_slow_start_and_seldom_in_noise():
    assert bs.trend_test(bs.simulate("weibull", {"total": 300, "scale": 26, "shape": 4}, range(1, 41), seed=1)).growth
    flat = [
        bs.simulate("power_law", {"alpha": 5, "shape": 1}, range(1, 41), dispersion=2, seed=seed) for seed in range(40)
    ]
    assert sum(bs.trend_test(data).growth for data in flat) <= 3


@pytest.mark.parametrize(("law", "process"), [(stats.expon(), "markov"), (stats.weibull_min(3), "semi_markov")])
def test_gaps_decide_between_markov_and_semi_markov(law, process):
    late = bs.late_stage(bs.Defects.from_times(np.cumsum(law.rvs(900, random_state=1))))
    onward = late.simulate(100, 2000, seed=1)
    assert late.process == process
    # By renewal theory the count has mean t / m, and variance over mean equal to the gaps' squared variation.
    assert onward.mean() == pytest.approx(100 / law.mean(), rel=0.12)
    assert onward.var() / onward.mean() == pytest.approx(law.var() / law.mean() ** 2, rel=0.25)


@pytest.mark.parametrize(
    ("family", "params", "dispersion", "process"),
    [
        ("power_law", {"alpha": 5, "shape": 1}, 0, "markov"),
        ("power_law", {"alpha": 5, "shape": 1}, 4, "semi_markov"),
        ("goel_okumoto", {"alpha": 50000, "beta": 0.04}, 0, "not_stationary"),
        ("goel_okumoto", {"alpha": 50, "beta": 0.2}, 0, "undetermined"),
    ],
)
def test_late_counts(family, params, dispersion, process):
    assert bs.late_stage(bs.simulate(family, params, range(1, 121), dispersion=dispersion, seed=3)).process == process
