"""Covariates in the Cox form, against C-SFRAT's and pysrat's values and against the formula."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import bayes_srgm as bs
from reports.activities import DS1, DS2, our_best, peer_best, peer_log_likelihood
from reports.peer import path_of, series

SUBSETS = ["", "E", "F", "C", "EF", "EC", "FC", "EFC"]
GEOMETRIC = {
    "ds1": (DS1, [41.4682, 36.1264, 31.2135, 35.5428, 30.0249, 30.0796, 30.8929, 28.4042]),
    "ds2": (DS2, [29.3780, 24.9318, 23.2909, 24.3252, 23.2695, 24.0937, 23.0125, 23.0067]),
}


@pytest.mark.parametrize("name", GEOMETRIC)
def test_the_geometric_hazard_on_every_subset(name):
    data, expected = GEOMETRIC[name]
    found = [-bs.fit_mle(data, "goel_okumoto", covariates=list(names)).log_likelihood for names in SUBSETS]
    assert found == pytest.approx(expected, abs=1e-4)


def test_the_geometric_hazards_parameters():
    fit = bs.fit_mle(DS1, "goel_okumoto", covariates=["E", "F", "C"])
    found = [fit.total, -np.expm1(-fit.params["beta"]), *(fit.params[f"coef_{name}"] for name in "EFC"), fit.remaining]
    assert found == pytest.approx([55.1228, 0.026192, 0.217742, 0.031327, 0.177020, 1.12281], rel=1e-3)
    assert fit.criteria["aic"] == pytest.approx(2 * 5 + 2 * 28.40419, abs=1e-3)


def test_pysrats_cloglog_fit_from_its_file():
    names = ["day", "tc", "ctc"]
    fit = bs.fit_mle(bs.read_defects(path_of("dmetrics1"), covariates=names), "goel_okumoto", covariates=names)
    assert fit.log_likelihood == pytest.approx(-33.89324, abs=1e-4)
    found = [fit.total, np.log(fit.params["beta"]), *(fit.params[f"coef_{name}"] for name in names)]
    assert found == pytest.approx([66.0023, -3.81950, 0.481398, 0.0160064, -0.0060026], rel=1e-3)


def test_zhaos_change_point_is_an_indicator():
    data = series("sys1g")
    fit = bs.fit_mle(replace(data, covariates={"after": data.time > 52}), "goel_okumoto", covariates=["after"])
    assert (fit.log_likelihood, fit.total) == pytest.approx((-171.20608, 171.534), abs=2e-2)


def test_the_peers_likelihood_as_we_compute_it():
    found = [peer_log_likelihood(DS1, hazard, ("E", "F", "C")) for hazard in ("NB2", "S", "DW3", "TL")]
    assert found == pytest.approx([-27.28737, -27.13739, -27.36356, -27.79721], abs=1e-3)


@pytest.mark.parametrize("data", [DS1, DS2])
def test_our_best_aic_is_near_the_peers_or_below(data):
    assert our_best(data)[0] < peer_best(data)[0] + 2


def test_any_familys_means_follow_the_formula():
    fit = bs.fit_mle(DS1, "lognormal", covariates=["F", "C"])
    found = fit.params
    rises = -np.diff(stats.lognorm.logsf(np.arange(18), 1 / found["shape"], scale=found["scale"]))
    rises *= np.exp(found["coef_F"] * DS1.covariates["F"] + found["coef_C"] * DS1.covariates["C"])
    means = fit.total * -np.expm1(-rises) * np.exp(rises - rises.cumsum())
    assert fit.fitted == pytest.approx(means)
    assert fit.log_likelihood == pytest.approx(stats.poisson.logpmf(DS1.count, means).sum())


@settings(max_examples=10)
@given(st.floats(-6, 6))
def test_a_covariates_unit_changes_its_coefficient_alone(power):
    factor, model = 10**power, bs.Model("weibull", covariates=["F"])
    other = replace(DS1, covariates={"F": DS1.covariates["F"] * factor})
    first, second = (bs.fit(data, model, "direct", seed=1, draws=100) for data in (DS1, other))
    assert second.log_evidence == pytest.approx(first.log_evidence, abs=0.05)
    assert np.median(second.draws["coef_F"]) * factor == pytest.approx(np.median(first.draws["coef_F"]), rel=0.05)
    assert np.multiply(second.mle.interval("coef_F"), factor) == pytest.approx(first.mle.interval("coef_F"), rel=1e-2)


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: bs.fit_mle(DS1, "power_law", covariates=["E"]), "finite family"),
        (lambda: bs.fit_mle(DS1, covariates=["hours"]), "Choose from: E, F, C"),
        (lambda: bs.fit_mle(series("sys1g"), covariates=["E"]), "--covariates E"),
        (lambda: bs.fit_mle(replace(DS1, covariates={"E": [2] * 17}), covariates=["E"]), "never changes"),
        (lambda: bs.Defects([1, 2], [1, 1], covariates={"E": [1]}), "one for each interval"),
        (lambda: bs.Defects([1, 2], [1, 1], covariates={"E": [1, np.nan]}), "missing"),
        (lambda: bs.forecast(DS1, 2, planned={"E": 1}), "no covariate of the model"),
    ],
)
def test_what_cannot_be_fitted_is_refused(attempt, message):
    with pytest.raises(bs.InputError, match=message):
        attempt()


def test_twin_covariates_are_flagged():
    twins = replace(DS1, covariates={"F": DS1.covariates["F"], "minutes": 60 * DS1.covariates["F"]})
    assert bs.fit_mle(twins, "goel_okumoto", covariates=["F", "minutes"]).status == "boundary"
