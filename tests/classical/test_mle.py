import math

import numpy as np
import pytest
from scipy import optimize, special, stats

import bayes_srgm as bs
from bayes_srgm.classical.criteria import deltas_and_weights
from bayes_srgm.classical.sop.procedure import sop_of
from reports.peer import PEER_FAMILIES, peer_fit, series

# Computed with SciPy, apart from this package: alpha, beta, s, total, log-likelihood, SOP limit.
MAXIMA = {
    "ss1ag": (136.2682, 0.0209267, 0.99032, 135.716, -174.5626, 1.01005),
    "sys17g": (20.3519, 0.109725, 1.95545, 39.080, -60.2447, 1.95695),
    "sys40g": (129.9134, 0.00710677, 0.33780, 115.943, -249.7227, 0.34833),
    "sys1g": (626.579, 0.00794189, 0.77808, 580.054, -182.2306, 0.84164),
    "sys3g": (58.9907, 0.0184518, 0, 58.991, -75.7276, 0.00459),
    "ss1bg": (1487.94, 0.000437989, 0, 1487.94, -724.8486, math.nan),
}


def means(data, total, beta, s):
    return total * np.diff(special.gammainc(s + 1, beta * np.append(0, data.time)))


def summit(function, start):
    return -optimize.minimize(
        lambda z: -function(*np.exp(z)), np.log(start), method="Nelder-Mead", options={"fatol": 1e-9, "maxiter": 5000}
    ).fun


@pytest.mark.parametrize("name", MAXIMA)
def test_reference_maxima(name):
    mle, (alpha, beta, s, total, height, limit) = bs.fit_mle(series(name), "size_index"), MAXIMA[name]
    assert {**mle.params, "total": mle.total} == pytest.approx(
        {"alpha": alpha, "beta": beta, "s": s, "total": total}, rel=1e-4
    )
    assert mle.log_likelihood == pytest.approx(height, abs=1e-4)
    assert mle.status == ("converged" if s else "boundary") and bool(mle.caveats) == (not s)
    assert sop_of(mle).s == pytest.approx(limit, abs=2e-5, nan_ok=True)


@pytest.mark.parametrize(("name", "supremum"), [("sys5g", -932.3436), ("ss2g", -476.6234)])
def test_no_finite_maximum(name, supremum):
    mle = bs.fit_mle(series(name))
    assert (mle.status, mle.total, mle.interval("total")[1], sop_of(mle).status) == (
        "no_finite_maximum",
        math.inf,
        math.inf,
        "no_estimate",
    )
    assert mle.log_likelihood == pytest.approx(supremum, abs=2e-4)


@pytest.mark.parametrize("family", PEER_FAMILIES)
def test_never_below_pysrat(family):
    data = series("sys17g").merged(20)
    assert -0.01 < bs.fit_mle(data, family).log_likelihood - peer_fit(data, family).llf_ < 0.5


def test_profile_intervals_end_where_the_likelihood_ratio_says():
    data = series("sys17g")
    mle = bs.fit_mle(data)

    def height(total, beta, s):
        return stats.poisson.logpmf(data.count, means(data, total, beta, s)).sum()

    profiles = {
        "total": lambda end: summit(lambda beta, s: height(end, beta, s), [0.1, 2]),
        "alpha": lambda end: summit(lambda beta, s: height(end * special.gamma(s + 1), beta, s), [0.1, 2]),
        "s": lambda end: summit(lambda total, beta: height(total, beta, end), [40, 0.1]),
        "remaining": lambda end: summit(
            lambda beta, s: height(end / special.gammaincc(s + 1, beta * data.end), beta, s), [0.1, 2]
        ),
    }
    for name, profile in profiles.items():
        drops = [2 * (mle.log_likelihood - profile(end)) for end in mle.interval(name, 0.95)]
        assert drops == pytest.approx([stats.chi2.ppf(0.95, 1)] * 2, abs=0.01), name


def test_failure_times():
    data = series("sys1")

    def height(total, beta, shape):
        law = stats.gamma(shape, scale=1 / beta)
        return (np.log(total) + law.logpdf(data.times)).sum() - total * law.cdf(data.end)

    assert bs.fit_mle(data, "gamma").log_likelihood == pytest.approx(summit(height, [150, 2e-5, 0.7]), abs=1e-4)
    power = bs.fit_mle(data, "power_law")
    assert power.params["shape"] == pytest.approx(data.total / np.log(data.end / data.times).sum(), rel=1e-5)
    assert power.total == math.inf and "no finite total" in power.caveats[0]


def test_negative_binomial():
    data = series("sys40g")
    best = summit(
        lambda total, beta, s, d: stats.nbinom.logpmf(data.count, means(data, total, beta, s) / d, 1 / (1 + d)).sum(),
        [110, 0.007, 0.3, 0.5],
    )
    assert bs.fit_mle(data, noise="negative_binomial").log_likelihood == pytest.approx(best, abs=1e-3)


def test_days_or_hours():
    days = series("ss1ag")
    first, second = bs.fit_mle(days), bs.fit_mle(bs.Defects(days.time * 24, days.count))
    assert second.params == pytest.approx({**first.params, "beta": first.params["beta"] / 24})
    assert sop_of(second).s == pytest.approx(sop_of(first).s)


@pytest.mark.parametrize(("count", "message"), [([0, 0, 0], "No defects"), ([3, 1], "Too few intervals")])
def test_too_little_data(count, message):
    with pytest.raises(bs.InputError, match=message):
        bs.fit_mle(bs.Defects(range(1, len(count) + 1), count))


def test_criteria():
    assert bs.information_criteria(-10, 3, 20) == pytest.approx(
        {"aic": 26, "aicc": 27.5, "bic": 28.98720, "hqic": 26.58313}
    )
    assert bs.information_criteria(-10, 3, 20, "printed") == pytest.approx(
        {"aic": 26, "aicc": 27.5, "bic": 37.97439, "hqic": 23.29157}
    )
    assert math.isnan(bs.information_criteria(-10, 3, 4)["aicc"])
    np.testing.assert_allclose(deltas_and_weights([5, 5 + 2 * math.log(3), math.nan])[1], [0.75, 0.25, math.nan])
