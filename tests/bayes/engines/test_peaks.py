"""Posteriors with several peaks are integrated whole."""

import numpy as np
import pytest
from scipy import special, stats

import bayes_srgm as bs
from bayes_srgm.bayes.engines import nuts
from bayes_srgm.bayes.fit import posterior_of
from bayes_srgm.growth.ops import log_rising
from bayes_srgm.numerics.peaks import sample_every_peak

LATE_BURST = bs.Defects(range(1, 22), [30, 25, 20, 16, 12, 10, 8, 6, 5, 4, 3, 2, 2, 1, 1, 1, 0, 1, 0, 0, 40])


@pytest.mark.parametrize("seed", range(3))
def test_a_narrow_peak_far_from_a_broad_one_gets_its_weight(seed):
    def density(points):
        broad = np.log(0.3) + stats.norm.logpdf(points, 0, 1).sum(axis=1)
        return np.logaddexp(broad, np.log(0.7) + stats.norm.logpdf(points, [7, 0, 0, 0], 0.3).sum(axis=1))

    def starts(rng):
        return [rng.normal([place, 0, 0, 0], 1, (50, 4)) for place in (-3, 0, 3, 6)]

    sample = sample_every_peak(density, starts, np.random.default_rng(seed), 1000, 500)
    assert sample.reliable and sample.log_evidence == pytest.approx(0, abs=0.08)
    assert sample.weights() @ (sample.points[:, 0] > 4.5) == pytest.approx(0.7, abs=0.04)


def test_a_peak_that_only_one_search_ever_found_is_not_trusted():
    def density(points):
        far = stats.norm.logpdf(points, 100, 0.1).sum(axis=1)
        return np.logaddexp(stats.norm.logpdf(points).sum(axis=1) - 8, far)

    lucky = [np.vstack([np.full((1, 2), 100.05), np.random.default_rng(1).normal(-300, 1, (5000, 2))])]

    def starts(rng):
        return [rng.normal(size=(50, 2)), lucky.pop() if lucky else rng.normal(size=(50, 2))]

    assert not sample_every_peak(density, starts, np.random.default_rng(1), 500, 300).whole


@pytest.mark.parametrize("family", ["size_index", "loglogistic"])
def test_fit_and_compare_agree_across_seeds(family):
    model = bs.Model(family, "switching")
    fits = [bs.fit(LATE_BURST, model, "direct", seed, draws=250) for seed in (1, 2)]
    compared = bs.compare(LATE_BURST, [model], seed=3).rows[0]["log_evidence"]
    assert np.ptp([compared, *(fit.log_evidence for fit in fits)]) < 0.25
    assert all((fit.draws["contrast"] > 20).mean() > 0.7 for fit in fits)


def test_chains_that_stay_in_a_lesser_peak_are_replaced_and_it_is_said(monkeypatch):
    model = bs.Model("loglogistic", "switching")

    def stuck(model, data, draws, chains, seed, progress):
        mild = bs.Model("loglogistic", "switching", {"contrast": bs.Prior("Uniform", lower=0, upper=8)})
        posterior = posterior_of(bs.fit(data, mild, "direct", seed, draws=draws))
        return posterior, nuts.Chains({}, np.zeros((chains, draws), bool), {"r_hat": 1.0})

    monkeypatch.setattr(nuts, "sample", stuck)
    fit = bs.fit(LATE_BURST, model, "nuts", seed=1, draws=250)
    assert fit.engine == "direct" and np.median(fit.draws["contrast"]) > 20
    assert any("several peaks" in text for text in fit.caveats)


def test_a_vanishing_dispersion_does_not_turn_to_noise():
    sizes = np.array([50.0, 1e12, 1e20])
    expected = [np.log(size + np.arange(40)).sum() for size in sizes]
    assert log_rising(sizes, np.asarray(40)) == pytest.approx(expected, rel=1e-12)
    assert expected[0] == pytest.approx(special.gammaln(90) - special.gammaln(50))
