import math

import numpy as np
import pytest
from scipy import integrate, stats

import bayes_srgm as bs
from reports.paper import SEVERITIES, WINDOWS, recovered

MINOR = {"alpha": 624.8, "beta": 0.0015, "s": 0.144, "start": 1300}
# Visits alternate, but the second state holds three quarters of the time.
UNEVEN = bs.SemiMarkov([[0, 1], [1, 0]], [stats.uniform(0.5, 1), stats.gamma(4, scale=0.75)], ["short", "long"])


@pytest.mark.parametrize("row", WINDOWS, ids=lambda row: f"{row[0]}-{row[1]}")
def test_tables_2_and_3(row):
    severity, window, alpha, beta, s, limit, total = row
    ours = bs.sop_limit(alpha=alpha, beta=beta, s=s, start=1300)
    assert (ours.status, round(ours.s, 3)) == ("converged", limit)
    total = 150.874 if (severity, window) == ("Blocker", 1000) else total  # the paper's misprint
    # The paper takes its totals from the limit rounded to three decimals. In one row that alone moves it by 0.07.
    assert alpha * math.gamma(round(ours.s, 3) + 1) == pytest.approx(total, abs=0.002)
    assert ours.total == pytest.approx(total, abs=0.08 if (severity, window) == ("Minor", 900) else 0.05)


@pytest.mark.parametrize("row", SEVERITIES, ids=lambda row: row[0])
def test_table_1(row):
    assert bs.sop_limit(*recovered(*row[1:]), row[1], 1300).s == pytest.approx(row[2], abs=0.005)
    assert bs.judge_sufficiency(*row[1:]).verdict == "continue"


def test_other_gains_against_equation_9_as_printed():
    def drift(t, s):
        a, b = (2 / t) ** 0.9, (30 / t) ** 0.5
        up, down = (624.8 * 0.0015 ** (v + 1) * t**v * np.exp(-0.0015 * t) for v in (s + b, s - b))
        return a * (up - down) / (2 * b)

    expected = integrate.solve_ivp(drift, (1300, 60000), [0.144], rtol=1e-10, atol=1e-12).y[0, -1]
    ours = bs.sop_limit(**MINOR, gain=2, width=30, p=0.9, q=0.5)
    assert ours.s == pytest.approx(expected, abs=1e-7) and ours.path["s"].iloc[[0, -1]].tolist() == [0.144, ours.s]


@pytest.mark.parametrize(("p", "q", "broken"), [(1.2, 1, "p ≤ 1"), (0.5, 1, "p > 1/2"), (0.6, 0.3, r"p \+ q > 1")])
def test_conditions_10(p, q, broken):
    with pytest.raises(bs.InputError, match=broken):
        bs.sop_limit(**MINOR, p=p, q=q)


def test_no_limit_is_a_status():
    for result, status in (
        (bs.sop_limit(**MINOR, gain=100), "diverged"),
        (bs.sop_limit(1488, 0.00044, 0, 663), "below_zero"),
    ):
        assert result.status == status and math.isnan(result.s) and math.isnan(result.total) and result.caveats


def test_stationary_law_and_paths():
    assert UNEVEN.embedded_stationary == pytest.approx([0.5, 0.5]) and UNEVEN.stationary == pytest.approx([0.25, 0.75])
    path = UNEVEN.sample_path(8000, seed=1)
    assert path.sojourns[path.states == "long"].sum() / path.sojourns.sum() == pytest.approx(0.75, abs=0.01)
    assert np.array_equal(path.times, UNEVEN.sample_path(8000, seed=1).times)


def test_fitting_a_process():
    chain = [[0, 0.3, 0.7], [1, 0, 0], [0.5, 0.5, 0]]
    path = bs.SemiMarkov(chain, [stats.expon(scale=2), stats.weibull_min(4), stats.lognorm(1)]).sample_path(
        9000, seed=2, initial=0
    )
    fitted = bs.SemiMarkov.fit(path.states, path.sojourns)
    order = np.argsort(fitted.states)
    np.testing.assert_allclose(fitted.transitions[np.ix_(order, order)], chain, atol=0.04)
    assert [fitted.sojourns[at].dist.name for at in order] == ["expon", "weibull_min", "lognorm"]


@pytest.mark.parametrize(
    ("matrix", "law", "message"),
    [
        ([[0.5, 0.4], [1, 0]], stats.expon(), "sum to 1"),
        ([[1, 0], [1, 0]], stats.expon(), "irreducible"),
        ([[0, 1], [1, 0]], stats.pareto(0.9), "finite"),
        ([[0, 1], [1, 0]], stats.norm(5), "negative"),
        ([[0, 1], [1, 0]], 3, "frozen SciPy"),
    ],
)
def test_a_faulty_process_is_refused(matrix, law, message):
    with pytest.raises(bs.InputError, match=message):
        bs.SemiMarkov(matrix, [stats.expon(), law])


def test_paths_converge_to_the_optimum_weighted_by_time_not_by_visits():
    optimum = {"short": 0, "long": 4}
    result = bs.general_sop(lambda u, x: -((u - optimum[x]) ** 2), UNEVEN, -5, end=600, epsilon=0.5, paths=60, seed=1)
    assert result.final.mean() == pytest.approx(3, abs=0.03) and np.abs(result.final - 2).min() > 0.6
    np.testing.assert_allclose(result.averaged, 3 - 8 / result.time**2, atol=1e-6)


def test_a_regression_function_of_single_numbers():
    result = bs.general_sop(lambda u, x: -math.cosh(u - 1), UNEVEN, 0, end=100, gain=2, paths=2, seed=1)
    assert result.final == pytest.approx([1, 1], abs=1e-3)


def test_one_state_equals_the_deterministic_sop_and_two_spread_around_it():
    one = bs.SOPEnvironment(bs.SemiMarkov([[1]], [stats.gamma(2, scale=200)]), [624.8], [0.0015])
    assert bs.switching_sop(one, 0.144, 1300, paths=5, seed=1).limits == pytest.approx([0.20088] * 5, abs=1e-5)
    two = bs.SOPEnvironment(UNEVEN, [999.2, 500], [0.0015] * 2)  # 624.8 on average
    slow, fast = (bs.switching_sop(two, 0.144, 1300, epsilon=epsilon, paths=100, seed=1) for epsilon in (300, 20))
    assert fast.limits.mean() == pytest.approx(0.20088, abs=5e-4) and fast.averaged == pytest.approx(0.20088, abs=1e-5)
    assert slow.limits.std() > 2 * fast.limits.std() > 0


def test_sufficiency():
    data = bs.simulate("size_index", {"alpha": 500, "beta": 0.1, "s": 0.5}, np.arange(1, 131), seed=1)
    done = bs.sufficiency(data)
    assert done.verdict == "sufficient" and done.to_frame().index.tolist() == [80, 90, 100, 110, 120, 130]
    assert bs.sufficiency(data.head(20)).verdict == "continue"
    assert bs.sufficiency(data, thresholds=bs.Thresholds(settled=0)).verdict == "continue"
    assert bs.judge_sufficiency(0.2, 0.2, 99, 100).verdict == "undetermined"
    assert bs.sufficiency(bs.read_defects("paper-minor")).to_frame()["found"].tolist() == [413, 432, 460, 465, 468, 479]
