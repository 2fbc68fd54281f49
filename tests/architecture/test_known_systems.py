"""Small systems whose answers follow by hand."""

import numpy as np
import pytest
from scipy import stats

import bayes_srgm as bs


def test_a_run_that_has_failed_is_not_blamed_on_later_components():
    chain = bs.UsageChain.from_transitions({"first": {"second": 1}, "second": {"exit": 1}}, "first")
    ranking = chain.reliability({"first": 0.5, "second": 0.5}).to_frame()
    assert ranking["share_of_failures"].to_dict() == pytest.approx({"first": 2 / 3, "second": 1 / 3})


def test_the_hierarchical_posterior_carries_the_doubt_about_the_visits():
    chain = bs.UsageChain.fit(bs.Traces([["good"]] * 7 + [["bad"]] * 3))
    drawn = chain.posterior({"good": 1, "bad": 0.5}, seed=1).hierarchical
    expected = 0.5 ** stats.beta.ppf([0.9, 0.5, 0.1], 3, 7)
    assert np.quantile(drawn, [0.1, 0.5, 0.9]) == pytest.approx(expected, abs=0.01)


def test_an_unknown_duration_is_its_components_mean():
    traces = bs.Traces([["a", "b"]] * 3, [[2, 10], [4, 10], [np.nan, 10]])
    assert bs.UsageChain.fit(traces).times == pytest.approx({"a": 3, "b": 10})


def test_a_long_run_follows_the_growth_curve_as_it_falls():
    medians = {"alpha": 10, "beta": 0.2}
    firm = {name: bs.Prior("LogNormal", mu=np.log(value), sigma=1e-4) for name, value in medians.items()}
    growth = bs.GrowthModel(bs.Defects([5, 10, 15], [6, 2, 1], unit="hour"), bs.Model("goel_okumoto", priors=firm))
    chain = bs.UsageChain.fit(bs.Traces([["a"]], [[10]], unit="hour"))
    assert -np.log(chain.reliability({"a": growth}).exact) == pytest.approx(10 * (np.exp(-3) - np.exp(-5)), rel=1e-3)


def test_a_barely_tested_component_outranks_a_well_tested_one_in_the_posterior():
    chain = bs.UsageChain.fit(bs.Traces([["barely", "well"]]))
    parts = {"barely": bs.ObservedFailures(0, 4), "well": bs.ObservedFailures(10, 1000)}
    first = chain.posterior(parts, seed=1).ranking[0]
    assert first["component"] == "barely" and first["gain"] == pytest.approx(0.5 / 5 * 0.99, abs=0.01)
    assert chain.reliability(parts).ranking[0]["component"] == "well"
