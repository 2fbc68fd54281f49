"""Series with test activities: C-SFRAT's two data sets, its own likelihood for them, and simulated ones."""

import itertools

import numpy as np
from scipy import optimize, special, stats

import bayes_srgm as bs
from reports.calibration_worlds import DRAWS, rank


def _series(count: str, **activities: str) -> bs.Defects:
    columns = {name: np.array(values.split(), float) for name, values in activities.items()}
    return bs.Defects(range(1, len(count.split()) + 1), np.array(count.split(), int), covariates=columns)


# The figures of Shibata, Rinsaka and Dohi (2006), which C-SFRAT calls DS1 and DS2: hours of execution (E), of work on
# finding failures (F), and of computer time for that (C).
DS1 = _series(
    "1 1 2 1 8 9 6 7 4 3 0 4 1 0 2 2 3",
    E=".0531 .0619 .158 .081 1.046 1.75 2.96 4.97 .42 4.7 .9 1.5 2 1.2 1.2 2.2 7.6",
    F="4 20 1 1 32 32 24 24 24 30 0 8 8 12 20 32 24",
    C="1 0 .5 .5 2 5 4.5 2.5 4 2 0 4 6 4 6 10 8",
)
DS2 = _series(
    "2 11 2 4 3 1 1 2 4 0 4 1 3 0",
    E=".05 1 .19 .41 .32 .61 .32 1.83 3.01 1.79 3.17 3.4 4.2 1.2",
    F="1.3 17.8 5 1.5 1.5 3 3 8 30 9 25 15 15 2",
    C=".5 2.8 1 .5 .5 1 .5 2.5 3 3 6 4 4 1",
)
SUBSETS = [names for size in range(4) for names in itertools.combinations("EFC", size)]
share = special.expit
# C-SFRAT's hazards of interval i, each with its number of parameters, here on the whole line.
HAZARDS = {
    "GM": (1, lambda i, b: share(b) + 0 * i),
    "NB2": (1, lambda i, b: i * share(b) ** 2 / (1 + share(b) * (i - 1))),
    "DW2": (1, lambda i, b: 1 - share(-b) ** (2 * i - 1)),
    "DW3": (2, lambda i, c, b: 1 - np.exp(-np.exp(c) * i ** (b / 4))),
    "S": (2, lambda i, p, q: share(p) * (1 - share(-q) ** i)),
    "TL": (2, lambda i, c, d: (1 - np.exp(-np.exp(d))) / (1 + np.exp((-4 * c - i) * np.exp(d)))),
    "IFRSB": (1, lambda i, c: 1 - share(-c) / i),
    "IFRGSB": (2, lambda i, c, a: 1 - share(-c) / (1 + np.exp(a) * (i - 1))),
}


def peer_log_likelihood(data: bs.Defects, hazard: str, names: tuple[str, ...]) -> float:
    """The maximum in C-SFRAT's own form, in which an interval's survival uses its own hazard for all earlier ones."""
    size, formula = HAZARDS[hazard]
    levels = np.array([data.covariates[name] / data.covariates[name].std() for name in names]).reshape(-1, len(data))

    def loss(point: np.ndarray) -> float:
        rises, gains = -np.log1p(-formula(data.time, *point[:size])), np.exp(point[size:] @ levels)
        chances = -np.expm1(-rises * gains) * np.exp(-rises * (gains.cumsum() - gains))
        means = data.total * chances / chances.sum()
        return np.nan_to_num(special.gammaln(data.count + 1).sum() + data.total - data.count @ np.log(means), nan=1e9)

    starts = [np.append(own, np.zeros(len(names))) for own in itertools.product((-4.0, -1.5), repeat=size)]
    with np.errstate(all="ignore"):
        return -min(optimize.minimize(loss, start).fun for start in starts)


def peer_best(data: bs.Defects) -> tuple[float, str]:
    """The lowest AIC over C-SFRAT's hazards and the subsets, and its model."""
    return min(
        (2 * (1 + size + len(names)) - 2 * peer_log_likelihood(data, hazard, names), f"{hazard} on {''.join(names)}")
        for hazard, (size, _) in HAZARDS.items()
        for names in SUBSETS
    )


def our_best(data: bs.Defects) -> tuple[float, str]:
    finite = [name for name in bs.family_names() if name not in ("musa_okumoto", "power_law")]
    return min(
        (bs.fit_mle(data, family, covariates=names).criteria["aic"], f"{family} on {''.join(names)}")
        for family in finite
        for names in SUBSETS
    )


COVARIATE_NAMES = ("beta", "coef_hours", "coef_cases", "total", "remaining")


def covariate_ranks(seed: int) -> list[int]:
    """The size-index curve with two related activities in very different units. The truth and the data are SciPy's."""
    rng, time, sigma = np.random.default_rng(seed), np.arange(21.0), 0.5
    hours = rng.gamma(2, 4, 20)
    activities = {"hours": hours, "cases": 300 * hours * rng.lognormal(0, 0.7, 20)}
    medians = {"total": 200, "beta": 0.06, "s": 0.7}
    truth = {name: median * np.exp(sigma * rng.normal()) for name, median in medians.items()}
    truth |= {f"coef_{name}": rng.normal() / np.sqrt(np.mean(own**2)) for name, own in activities.items()}
    rises = -np.diff(stats.gamma.logsf(time, truth["s"] + 1, scale=1 / truth["beta"]))
    gains = np.exp(sum(truth[f"coef_{name}"] * own for name, own in activities.items()))
    unfound = truth["total"] * np.exp(-np.append(0, np.cumsum(rises * gains)))
    truth["remaining"], count = rng.poisson(unfound[-1]), rng.poisson(-np.diff(unfound))
    if not count.any():  # no fit is possible, and leaving a series out by its data alone keeps the ranks uniform
        return covariate_ranks(seed + 10**5)
    priors = {name: bs.Prior("LogNormal", mu=np.log(median), sigma=sigma) for name, median in medians.items()}
    model = bs.Model(priors=priors, covariates=list(activities))
    fit = bs.fit(bs.Defects(time[1:], count, covariates=activities), model, "direct", seed + 10**6)
    return [rank(truth[name], fit.draws[name].ravel()[::40][:DRAWS], rng) for name in COVARIATE_NAMES]
