"""The direct engine against NUTS, for every family and noise."""

import itertools

import numpy as np

import bayes_srgm as bs
from bayes_srgm.bayes.engines import compat, nuts
from bayes_srgm.bayes.noise import NOISES
from reports.activities import DS1
from reports.pages import in_parallel, table, write_page
from reports.peer import series


def largest_z(first, second) -> float:
    """The largest gap between two fits' posterior means, in Monte Carlo standard errors. Positive parameters are
    compared on the log scale, and each error uses ArviZ's effective sample size."""
    gaps = []
    for name in first.draws.keys() - {"remaining"}:
        means, variance = [], 0
        for fit in (first, second):
            draws = fit.draws[name] if name.startswith(("loc", "coef_", "effect_")) else np.log(fit.draws[name])
            means.append(draws.mean())
            worth = min(compat.convergence({name: draws})["ess_bulk"], fit.diagnostics.get("effective_draws", np.inf))
            variance += draws.var() / worth
        gaps.append(abs(means[0] - means[1]) / np.sqrt(variance))
    return max(gaps)


def one(model) -> tuple[float, float, int]:
    data = DS1 if model.covariates else series("sys40g").merged(24)
    sampled = bs.fit(data, model, "nuts", seed=1)
    if sampled.engine != "nuts":
        raise SystemExit(f"NUTS missed a peak of {model}, so there are no two engines to compare.")
    nuts.compiled_for.cache_clear()
    z = largest_z(sampled, bs.fit(data, model, "direct", seed=1))
    return z, sampled.diagnostics["r_hat"], sampled.diagnostics["divergences"]


def main() -> None:
    models = [bs.Model(*pair) for pair in itertools.product(bs.family_names(), NOISES)]
    z, r_hat, divergences = np.array(in_parallel(one, models)).T
    rows = [[name, *(f"{v:.1f}" for v in row)] for name, row in zip(bs.family_names(), z.reshape(16, -1), strict=True)]
    write_page(
        "engines",
        "The two engines agree",
        "Each model was fitted to Musa's System 40, in 24 intervals, by NUTS and by the direct engine. A cell is the "
        "largest gap between their posterior means, over the parameters and the total, in Monte Carlo standard errors. "
        "The table covers some 400 means, so chance alone would put the largest between 2.5 and 4.",
        table(["family", *NOISES], rows),
        f"The largest gap is {z.max():.1f}. The worst R-hat is {r_hat.max():.3f}, and the most divergences in a fit "
        f"are {divergences.max():.0f} of 4000.",
    )
