import numpy as np
import pytest
from scipy import special, stats

import bayes_srgm as bs
from bayes_srgm.bayes.engines import compat
from bayes_srgm.growth.families import FAMILIES
from reports.peer import series


def test_every_curve_is_ranked_once_and_the_true_one_wins():
    data = bs.simulate("loglogistic", {"total": 4000, "scale": 6, "shape": 2.5}, range(1, 31), seed=1)
    table = bs.compare(data, noises=["poisson"], seed=1).to_frame()
    assert table["rank"].tolist() == list(range(1, 16)) and "inflection_s" not in set(table["family"])
    assert table["one_step"].is_monotonic_decreasing
    assert {table[column].idxmax() for column in ("probability", "weight_aic", "weight_bic", "loo")} == {
        "loglogistic / poisson"
    }
    assert (
        np.isnan(table.loc["power_law / poisson", "total"])
        and "no finite total" in table.loc["power_law / poisson", "caveat"]
    )


def test_scores_against_independent_computations():
    data = series("sys40g").merged(30)
    comparison = bs.compare(data, "goel_okumoto", "poisson", seed=1)
    row, mle = comparison.rows[0], bs.fit_mle(data, "goel_okumoto")
    with compat.hushed():
        import arviz as az

        loo = az.loo(bs.fit(data, "goel_okumoto", "direct", seed=2).idata, pointwise=True)
    assert row["loo"] == pytest.approx(float(loo.elpd if hasattr(loo, "elpd") else loo.elpd_loo), abs=0.4)

    found, beta = np.exp(np.meshgrid(np.linspace(2, 9, 300), np.linspace(-6, 4, 300)))[..., None]
    shares = -np.diff(np.exp(-beta * np.append(0, data.time) / data.end)) / -np.expm1(-beta)
    prior = stats.norm.logpdf(np.log(found), np.log(100), 3) + stats.norm.logpdf(np.log(beta), np.log(1.5), 1.25)
    evidence = special.logsumexp(prior + np.cumsum(stats.poisson.logpmf(data.count, found * shares), -1), axis=(0, 1))
    assert row["one_step"] == pytest.approx(evidence[-1] - evidence[9], abs=0.1)

    means = mle.total * -np.diff(np.exp(-mle.params["beta"] * np.append(0, data.time)))
    assert row["qaic"] == pytest.approx(6 - 2 * mle.log_likelihood / (((data.count - means) ** 2 / means).sum() / 28))


def test_a_failed_fit_stays_in_the_table_with_its_reason(monkeypatch):
    def broken(xp, t, b):
        return np.nan * b * t

    monkeypatch.setitem(FAMILIES, "broken", bs.Family("broken", (bs.Parameter("b"),), broken, broken))
    good, bad = bs.compare(series("sys17"), ["broken", "weibull"], seed=1).rows
    assert (good["rank"], good["probability"], bad["rank"], bad["status"]) == (
        1,
        1,
        None,
        "failed",
    ) and "not finite" in bad["caveat"]


def test_checks_pass_the_right_model_and_catch_wrong_ones():
    def failed(data, noise="poisson"):
        return {
            check.name
            for check in bs.check_fit(bs.fit(data, bs.Model(noise=noise), "direct", seed=1)).checks
            if not check.passed
        }

    clean, clustered = (
        bs.simulate("size_index", {"alpha": 900, "beta": 0.04, "s": 0.5}, range(1, 61), dispersion=d, seed=1)
        for d in (0, 5)
    )
    assert not failed(clean) and not failed(clustered, "negative_binomial")
    assert "dispersion" in failed(clustered)
    assert {"autocorrelation", "u-plot"} <= failed(
        bs.Defects(clean.time, clean.count * np.where(np.arange(60) // 10 % 2, 6, 1))
    )
