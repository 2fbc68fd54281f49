import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special, stats

import bayes_srgm as bs
from bayes_srgm.growth import ops
from bayes_srgm.growth.consistency import check_family
from bayes_srgm.growth.families import FAMILIES
from bayes_srgm.growth.simulate import curve_of
from bayes_srgm.growth.window import Partition

TIME = np.array([0, 0.01, 1, 2.5, 7, 30, 60])
SHAPED, LOCATED = {"total": 50, "scale": 4, "shape": 1.7}, {"total": 50, "loc": 3, "scale": 12}


def truncated(law):
    return lambda t: 50 * law.sf(t, 3, 12) / law.sf(0, 3, 12)


# Parameters, and the defects expected after t (for curves without a total, minus those up to t).
CURVES = {
    "size_index": (
        {"alpha": 50, "beta": 0.9, "s": 2.5},
        lambda t: 50 * special.gamma(3.5) * stats.gamma.sf(0.9 * t, 3.5),
    ),
    "goel_okumoto": ({"alpha": 50, "beta": 0.9}, lambda t: 50 * np.exp(-0.9 * t)),
    "delayed_s": ({"alpha": 50, "beta": 0.9}, lambda t: 50 * stats.gamma.sf(0.9 * t, 2)),
    "inflection_s": ({"total": 50, "beta": 1 / 12, "psi": np.exp(3 / 12)}, truncated(stats.logistic)),
    "gamma": ({"total": 50, "beta": 0.9, "shape": 0.4}, lambda t: 50 * stats.gamma.sf(0.9 * t, 0.4)),
    "weibull": (SHAPED, lambda t: 50 * stats.weibull_min.sf(t, 1.7, scale=4)),
    "lognormal": (SHAPED, lambda t: 50 * stats.lognorm.sf(t, 1 / 1.7, scale=4)),
    "loglogistic": (SHAPED, lambda t: 50 * stats.fisk.sf(t, 1.7, scale=4)),
    "log_gumbel": (SHAPED, lambda t: 50 * stats.invweibull.sf(t, 1.7, scale=4)),
    "pareto": (SHAPED, lambda t: 50 * stats.lomax.sf(t, 1.7, scale=4)),
    "truncated_normal": (LOCATED, truncated(stats.norm)),
    "truncated_logistic": (LOCATED, truncated(stats.logistic)),
    "truncated_gumbel_max": (LOCATED, truncated(stats.gumbel_r)),
    "truncated_gumbel_min": (LOCATED, truncated(stats.gumbel_l)),
    "musa_okumoto": ({"alpha": 50, "beta": 0.9}, lambda t: -50 * np.log1p(0.9 * t)),
    "power_law": ({"alpha": 50, "shape": 0.6}, lambda t: -50 * t**0.6),
}


@pytest.mark.parametrize("name", bs.family_names())
def test_curves_equal_scipy_far_into_the_tail(name):
    params, unfound = CURVES[name]
    curve = curve_of(name, params, 10.0)
    found, expected = curve.between(TIME)[0], -np.diff(unfound(TIME))
    np.testing.assert_allclose(found[1:], expected[1:], rtol=1e-6)
    assert found[0] == pytest.approx(expected[0], rel=1e-6, abs=1e-13)  # here SciPy's difference cancels
    assert {key: curve.values()[key].item() for key in params} == pytest.approx(params)
    check_family(FAMILIES[name])


@given(st.lists(st.floats(0.001, 1000), min_size=1, max_size=8), st.floats(0.01, 40), st.floats(0.2, 10))
def test_quadrature_is_accurate_on_wide_and_unequal_intervals(widths, beta, shape):
    ends = np.cumsum(widths) / np.sum(widths)
    shares, _ = Partition.of(ends).shares(
        ops, FAMILIES["gamma"], {"beta": np.array([[beta]]), "shape": np.array([[shape]])}
    )
    exact = np.diff(special.gammainc(shape, beta * np.append(0, ends))) / special.gammainc(shape, beta)
    np.testing.assert_allclose(shares[0], exact, rtol=1e-4, atol=1e-10)


@given(st.floats(1e-6, 1e4), st.lists(st.integers(0, 30), min_size=1, max_size=6))
def test_log_rising_equals_log_gamma(x, counts):
    found = ops.log_rising(np.full((2, len(counts)), x), np.array(counts, float))
    np.testing.assert_allclose(found[1], special.gammaln(x + np.array(counts)) - special.gammaln(x), atol=1e-9)


@pytest.mark.parametrize(
    ("name", "power", "density", "message"),
    [
        ("weibull", -1, lambda xp, t, b: xp.log(b) - b * t, "built-in"),
        ("mine", -1, lambda xp, t, b: -b * t, "slope"),
        ("mine", 0, lambda xp, t, b: xp.log(b) - b * t, "time_power"),
        ("mine", -1, lambda xp, t, b: xp.ln(b), "functions of xp"),
    ],
)
def test_a_faulty_family_is_refused(name, power, density, message):
    with pytest.raises(bs.InputError, match=message):
        bs.register_family(bs.Family(name, (bs.Parameter("b", time_power=power),), lambda xp, t, b: b * t, density))


def test_simulation_has_the_stated_mean_and_variance():
    data = bs.simulate("power_law", {"alpha": 6, "shape": 1}, np.arange(1, 20001), dispersion=2, seed=1)
    assert data.simulated and (data.count.mean(), data.count.var()) == pytest.approx((6, 18), rel=0.05)
