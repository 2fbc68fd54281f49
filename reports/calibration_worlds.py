"""Worlds with waves or spells, simulated without the package's code, and their truth's rank in its posterior."""

import numpy as np
from scipy import stats

import bayes_srgm as bs
from bayes_srgm.release.waves import posterior as waves
from bayes_srgm.release.waves.cells import Cells, cells_of
from bayes_srgm.release.waves.learned import shipped

DRAWS = 99
WAVE_NAMES = ("rate", "age", "beta", "s", "dispersion")
SPELL_NAMES = {
    "switching": ("total", "beta", "contrast", "persistence", "remaining"),
    "drifting": ("total", "beta", "volatility", "persistence", "remaining"),
}
TYPICAL_SIZE, WAVE_INTERVALS = 150, 20
MEDIANS = {"total": 300, "beta": 0.08, "s": 0.7, "persistence": 6, "dispersion": 0.3}
STRENGTHS = {"switching": ("contrast", 1.5), "drifting": ("volatility", 0.4)}
SIGMA, SEEN, SIMULATED = 0.6, 30, 1000


def rank(truth: float, draws: np.ndarray, rng: np.random.Generator) -> int:
    """Ties are broken at random."""
    tied = np.isclose(draws, truth, rtol=1e-9, atol=0)
    return int((draws[~tied] < truth).sum() + rng.integers(tied.sum() + 1))


def _clustered(rng: np.random.Generator, mean, dispersion: float):
    return rng.negative_binomial(np.maximum(mean, 1e-12) / dispersion, 1 / (1 + dispersion))


def wave_world(rng: np.random.Generator) -> tuple[np.ndarray, dict[str, float]]:
    priors, width = shipped().priors, 1 / WAVE_INTERVALS
    dispersion = rng.choice(waves.DISPERSIONS, p=priors.dispersion)
    volatility = rng.choice(waves.VOLATILITIES, p=priors.volatility)

    def drift(lapse: float) -> float:
        return rng.lognormal(-(volatility**2) * lapse / 2, volatility * np.sqrt(lapse))

    counts = []
    for interval in range(WAVE_INTERVALS):
        if interval == 0 or rng.exponential(1 / priors.hazard) < width:
            beta = rng.choice(waves.BETAS, p=priors.later_beta if interval else priors.first_beta)
            form = rng.choice(len(waves.SIZE_INDICES), p=priors.later_form if interval else priors.first_form)
            s, mean, shape = waves.SIZE_INDICES[form], TYPICAL_SIZE * waves.SIZE_MEANS[form], waves.SIZE_SHAPES[form]
            curve, age = stats.gamma(s + 1, scale=1 / beta), 0.0
            total = rng.gamma(shape, mean / shape) / curve.cdf(1)
        else:
            total *= drift(width)
        counts.append(_clustered(rng, total * (curve.sf(age) - curve.sf(age + width)), dispersion))
        age += width
    rate = total * drift(width / 2) * curve.pdf(age)
    return np.array(counts), dict(zip(WAVE_NAMES, (rate, age, beta, s, dispersion), strict=True))


def wave_ranks(seed: int, as_shipped: bool) -> list[int]:
    rng, edges = np.random.default_rng(seed), np.linspace(0, 1, WAVE_INTERVALS + 1)
    counts, truth = wave_world(rng)
    if as_shipped and counts.any():
        filtered = waves.filter_waves(cells_of(bs.Defects(edges[1:], counts)))
    else:
        filtered = waves.filter_waves(Cells(edges, counts), TYPICAL_SIZE)
    drawn = waves.wave_posterior(filtered, shipped().priors).draw(rng, 4000).take(rng.integers(4000, size=DRAWS))
    return [rank(truth[name], getattr(drawn, name), rng) for name in WAVE_NAMES]


def _switching_path(rng: np.random.Generator, truth: dict[str, float]) -> np.ndarray:
    """At the midpoints of the intervals, long after the process began."""
    ends = np.cumsum(rng.gamma(2, truth["persistence"] / 2, 4 * SIMULATED)) - 50 * truth["persistence"]
    busy = (np.searchsorted(ends, np.arange(SIMULATED) + 0.5) + rng.integers(2)) % 2
    return (1 + truth["contrast"] * busy) / (1 + truth["contrast"] / 2)


def _drifting_path(rng: np.random.Generator, truth: dict[str, float]) -> np.ndarray:
    variance, kept = truth["volatility"] ** 2, np.exp(-1 / truth["persistence"])
    levels, scale = [rng.gamma(1 / variance, variance)], variance * (1 - kept) / 2
    for _ in range(SIMULATED - 1):
        levels.append(scale * rng.noncentral_chisquare(2 / variance, levels[-1] * kept / scale))
    return np.array(levels)


def spell_ranks(seed: int, noise: str) -> list[int]:
    rng, medians = np.random.default_rng(seed), MEDIANS | dict([STRENGTHS[noise]])
    truth = {name: rng.lognormal(np.log(median), SIGMA) for name, median in medians.items()}
    path = _switching_path(rng, truth) if noise == "switching" else _drifting_path(rng, truth)
    shares = -np.diff(stats.gamma.sf(np.arange(SIMULATED + 1), truth["s"] + 1, scale=1 / truth["beta"]))
    counts = _clustered(rng, truth["total"] * shares * path, truth["dispersion"])
    truth["remaining"] = counts[SEEN:].sum()

    priors = {name: bs.Prior("LogNormal", mu=np.log(median), sigma=SIGMA) for name, median in medians.items()}
    data, model = bs.Defects(np.arange(1, SEEN + 1), counts[:SEEN]), bs.Model("size_index", noise, priors)
    draws = dict(bs.fit(data, model, "direct", seed + 10**6, draws=250).draws)
    draws["remaining"] = bs.forecast(data, model=model, seed=seed + 10**6).remaining  # the futures that decide counts
    return [rank(truth[name], rng.choice(draws[name].ravel(), DRAWS), rng) for name in SPELL_NAMES[noise]]
