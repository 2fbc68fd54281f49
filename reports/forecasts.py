"""The forecast benchmark: calibration and sharpness on real series, against pysrat."""

import itertools

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

import bayes_srgm as bs
from bayes_srgm.bayes.direct import integrate
from bayes_srgm.bayes.noise import NOISES
from bayes_srgm.release import ensemble
from bayes_srgm.report.plots.style import BLUE, GREY, axes
from reports.cases import benchmark_cases, further_cases, log_ratio, poisson_draws, scores
from reports.pages import FOLDER, in_parallel, save_figure, table, write_page
from reports.peer import peer_forecast

PEER = FOLDER / "peer-forecasts.csv"  # delete it to have pysrat run again, which takes some ten minutes
FAMILY_SETS = (
    ensemble.FAMILIES,
    ensemble.FAMILIES[2:],
    ("size_index",),
    ("loglogistic",),
    ("pareto", "loglogistic"),
    ("goel_okumoto",),
)
NOISE_SETS = (
    ("drifting", "switching"),
    ("drifting",),
    ("switching",),
    ("negative_binomial",),
    ("poisson",),
    ("drifting", "poisson"),
)
STARTS = (ensemble.SLOW_START, 0.05, 0)
WIDTHS = (1, 1.5)  # of the priors, as a multiple of the defaults'
CANDIDATES = list(itertools.product(FAMILY_SETS, NOISE_SETS, STARTS, WIDTHS))


def peer_mean(case) -> float:
    return peer_forecast(case.seen, case.horizon)


def peer_means(cases) -> dict[str, float]:
    if not PEER.exists():
        means = pd.Series(in_parallel(peer_mean, cases), [case.label for case in cases], name="mean")
        means.to_csv(PEER, index_label="case", float_format="%.6g")
    return pd.read_csv(PEER, index_col="case")["mean"].to_dict()


def recommended(case):
    return bs.forecast(case.seen, case.horizon, seed=1).draws


def candidates(case) -> list:
    """The forecast of every candidate ensemble, each member being fitted once."""
    members, rng = {}, np.random.default_rng(1)

    def member(family, noise, start, width):
        seen = ensemble.prepare(case.seen, start)[0]
        if (key := (family, noise, len(seen), width)) not in members:
            fitted = integrate(bs.Model(family, noise), seen, rng, 250, power=width**-2)
            draws = fitted.draws(rng, 2000).future(rng, np.linspace(0, case.horizon, 13)[1:]).defects.sum(1)
            members[key] = (rng.permutation(draws), fitted.sample.log_evidence - _log_prior_mass(fitted, width))
        return members[key]

    forecasts = []
    for families, noises, start, width in CANDIDATES:
        draws, evidence = zip(
            *(member(*pair, start, width) for pair in itertools.product(families, noises)), strict=True
        )
        weights = np.exp(np.array(evidence) - max(evidence))
        sizes = np.round(2000 * weights / weights.sum()).astype(int)
        forecasts.append(
            np.concatenate([own[:size] for own, size in zip(draws, sizes, strict=True)]).astype(np.float32)
        )
    return forecasts


def _log_prior_mass(fitted, width: float) -> float:
    """A normal density raised to the power 1 / width² integrates to this, which the evidence must not include."""
    priors = [fitted.target.model._level[1], *fitted.target.priors]
    sigmas = [prior.parameters["sigma"] if prior.distribution == "LogNormal" else 1 for prior in priors]
    return sum(np.log(width) + (1 - width**-2) * np.log(sigma * np.sqrt(2 * np.pi)) for sigma in sigmas)


def row(label: str, found: dict[str, float]) -> list[str]:
    shares = [f"{value:.0%}" for name, value in found.items() if name != "CRPS ratio"]
    return [label, *shares, f"{found['CRPS ratio']:.3f}" if "CRPS ratio" in found else "–"]


def cross_validated(cases, forecasts, means) -> list:
    """For each series, the candidate that does best on the other series among those calibrated there."""
    ratio = np.array(
        [[log_ratio(d, case.truth, mean) for d in own] for case, own, mean in zip(cases, forecasts, means, strict=True)]
    )
    single = [[scores([draws], [case]) for draws in own] for case, own in zip(cases, forecasts, strict=True)]
    covers, above = (np.array([[found[key] for found in own] for own in single]) for key in ("90% covers", "above"))
    chosen = []
    for case, own in zip(cases, forecasts, strict=True):
        others = np.array([other.series != case.series for other in cases])
        calibrated = (
            (covers[others].mean(0) >= 0.85) & (covers[others].mean(0) <= 0.96) & (above[others].mean(0) <= 0.1)
        )
        chosen.append(own[np.argmin(np.where(calibrated, ratio[others].mean(0), np.inf))])
    return chosen


def reliability_diagram(cases, forecasts, means) -> str:
    """The criteria are set from the past alone: multiples of what the latest stretch of that length found."""
    stated, peer, happened = [], [], []
    for case, draws, mean in zip(cases, forecasts, means, strict=True):
        latest = case.seen.count[case.seen.time > case.seen.end - case.horizon].sum()
        for limit in np.unique(np.round((latest + 1) * np.array([0.15, 0.3, 0.5, 0.75, 1, 1.5, 2.5]))):
            stated.append((draws <= limit).mean())
            peer.append((poisson_draws(mean) <= limit).mean())
            happened.append(case.truth <= limit)
    figure, edges, rows = Figure((5, 4.2), layout="constrained"), [0, 0.1, 0.3, 0.5, 0.7, 0.9, 1.01], []
    ax = axes(figure.subplots(), "Stated chance that the criterion holds", "How often it held")
    for name, chances, colour, marker in (("bayes-srgm", stated, BLUE, "o"), ("pysrat", peer, GREY, "s")):
        bins = pd.DataFrame({"stated": chances, "held": happened}).groupby(np.digitize(chances, edges))
        ax.plot(bins["stated"].mean(), bins["held"].mean(), marker=marker, color=colour, label=name)
        rows += [[name, len(part), f"{part['stated'].mean():.0%}", f"{part['held'].mean():.0%}"] for _, part in bins]
    ax.plot([0, 1], [0, 1], ":", color="black")
    ax.legend(frameon=False)
    save_figure(figure, "forecasts")
    return table(["forecaster", "criteria", "mean stated chance", "held"], rows)


def main() -> None:
    cases, further, native = benchmark_cases(), further_cases(), benchmark_cases(10**6)
    peer = peer_means(cases + further)
    means, further_means = ([peer[case.label] for case in own] for own in (cases, further))
    ours, tried = in_parallel(recommended, cases), in_parallel(candidates, cases)
    header = ["", "50% covers", "80% covers", "90% covers", "truth above 90%", "CRPS ratio"]
    headline = [
        row(f"pysrat, {len(cases)} cases", scores(list(map(poisson_draws, means)), cases, means)),
        row(f"**bayes-srgm, {len(cases)} cases**", scores(ours, cases, means)),
        row("the same, choices cross-validated by series", scores(cross_validated(cases, tried, means), cases, means)),
        row(
            f"bayes-srgm, series at their own resolution, {len(native)} cases",
            scores(in_parallel(recommended, native), native),
        ),
        row(
            f"pysrat, {len(further)} further cases",
            scores(list(map(poisson_draws, further_means)), further, further_means),
        ),
        row(
            f"bayes-srgm, {len(further)} further cases",
            scores(in_parallel(recommended, further), further, further_means),
        ),
    ]
    both, share = NOISE_SETS[0], ensemble.SLOW_START
    steps = {
        **{f"size-index, {noise} noise": (("size_index",), (noise,), 0, 1) for noise in NOISES},
        "four families, both environments": (ensemble.FAMILIES, both, 0, 1),
        "and the slow start left out (recommended)": (ensemble.FAMILIES, both, share, 1),
        "recommended, but priors 1.5 times as wide": (ensemble.FAMILIES, both, share, 1.5),
        **{f"recommended, but {noise} noise alone": (ensemble.FAMILIES, (noise,), share, 1) for noise in NOISES},
    }
    ingredients = [
        row(label, scores([own[CANDIDATES.index(key)] for own in tried], cases, means)) for label, key in steps.items()
    ]
    write_page(
        "forecasts",
        "Forecasts on real series",
        "The series are Musa's 16 grouped ones and Tomcat 5's components, as shipped with pysrat, merged to at most 40 "
        "intervals. A case sees the first 40, 60 or 80% of the intervals and forecasts the defects in the next 20%; it "
        "needs 10 defects and 4 intervals. The peer is the best of pysrat 0.2.7's 11 families "
        "by AIC, with Poisson noise. "
        "The CRPS ratio is the geometric mean of (our CRPS + 0.25) / (the peer's + 0.25): lower is better.",
        table(header, headline),
        "The further cases are Musa's systems on the clock of execution time, in 20 intervals, "
        "and three short daily logs. "
        "They are mostly the same projects, and were in view while the ensemble was chosen: not an independent test.",
        "## How the choices were made",
        "The families, the noises, the rule for a slow start and the priors were chosen with these series in view. The "
        f"cross-validated row repeats that choice for each series without it, among {len(CANDIDATES)} candidates "
        f"({len(FAMILY_SETS)} sets of families, {len(NOISE_SETS)} of noises, {len(STARTS)} rules for the start, "
        f"{len(WIDTHS)} widths of prior): the sharpest one that meets the coverage targets on the other series. The "
        "list of candidates, and the priors' centres, were themselves drawn up knowing all "
        "the series, so some optimism "
        "remains. With so few cases, a coverage is uncertain by about 4 points.",
        "## What each ingredient adds",
        table(header, ingredients),
        "The ratio rewards a narrow forecast that is sometimes lucky, so read it together with the coverage.",
        "## Are the probabilities of `decide` true?",
        "Each case is asked several criteria of the form “at most N defects in the horizon”. "
        "Points on the diagonal are "
        "true probabilities; points below it promise too much. Criteria of one case are not independent.",
        "![Reliability diagram](forecasts.png)",
        reliability_diagram(cases, ours, means),
    )
