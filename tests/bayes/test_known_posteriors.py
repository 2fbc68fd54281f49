"""Derived quantities, against arithmetic on a posterior that is made up."""

import numpy as np
import pytest
from scipy import special

import bayes_srgm as bs

DATA = bs.Defects([5, 10, 15, 20], [39, 24, 14, 9])


def made_up(model, **values):
    draws = {name: np.resize(np.asarray(value, float), (4, 1000)) for name, value in values.items()}
    return bs.Fit(DATA, model, "direct", 1, draws, {})


def test_the_share_of_draws_without_an_sop_limit():
    # Where βT is far below 1, log βt is negative for long, and the drift takes a small s below 0.
    alpha, beta, s = np.array([100, 100, 1e6]), np.array([0.1, 0.1, 1e-4]), 0.01
    statuses = [bs.sop_limit(one, rate, s, start=20).status for one, rate in zip(alpha, beta, strict=True)]
    found = alpha * special.gamma(s + 1) * special.gammainc(s + 1, 20 * beta)
    limits = made_up(bs.Model(), expected_found=found, beta=beta, s=s).sop_draws
    assert statuses == ["converged", "converged", "below_zero"]
    assert limits.share_without_limit == pytest.approx(1 / 3, abs=0.02) and len(limits.s) == pytest.approx(667, abs=20)


def test_what_remains_under_spells_includes_a_far_tail():
    medians = {"total": 430, "scale": 80, "shape": 1, "volatility": 0.2, "persistence": 4, "dispersion": 0.1}
    firm = {name: bs.Prior("LogNormal", mu=np.log(value), sigma=1e-3) for name, value in medians.items()}
    fit = bs.fit(DATA, bs.Model("loglogistic", "drifting", firm), "direct", seed=1, draws=250)
    assert fit.draws["remaining"].mean() == pytest.approx(430 * 80 / (80 + 20), rel=0.04)


def test_residuals_allow_for_the_dispersion():
    fit = made_up(bs.Model("goel_okumoto", "negative_binomial"), expected_found=80, beta=0.2, dispersion=3)
    mean = 80 * -np.diff(np.exp(-0.2 * np.arange(0, 21, 5))) / -np.expm1(-4)
    assert bs.check_fit(fit).residuals == pytest.approx((DATA.count - mean) / np.sqrt(4 * mean), rel=0.01)
