"""The forecast benchmark: its cases and its scores."""

from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import stats

from bayes_srgm.data.defects import Defects
from bayes_srgm.release.backtest import crps
from reports.peer import MUSA, MUSA_TIMES, TOMCAT, series


class Case(NamedTuple):
    series: str
    label: str
    seen: Defects
    horizon: float
    truth: int


def cases_of(name: str, data: Defects) -> list[Case]:
    """See 40, 60 or 80% of the intervals and forecast the next 20%, given 10 defects and 4 intervals to learn from."""
    found = []
    for share in (0.4, 0.6, 0.8):
        cut, stop = round(share * len(data)), round((share + 0.2) * len(data))
        seen = data.head(cut)
        if cut >= 4 and seen.total >= 10:
            horizon = float(data.time[stop - 1] - seen.end)
            found.append(Case(name, f"{name}@{share * 100:.0f}", seen, horizon, int(data.count[cut:stop].sum())))
    return found


def benchmark_cases(intervals: int = 40) -> list[Case]:
    return [case for name in MUSA + TOMCAT for case in cases_of(name, series(name).merged(intervals))]


def further_cases() -> list[Case]:
    """Musa's systems on the clock of execution time, in 20 intervals, and pysrat's three short daily logs."""
    named = [(name, series(name).merged(20)) for name in MUSA_TIMES]
    named += [(name, series(name)) for name in ("dmetrics1", "dmetrics2", "dmetrics3")]
    return [case for name, data in named for case in cases_of(name, data)]


@cache
def poisson_draws(mean: float, size: int = 4000):
    """Evenly spaced quantiles, which stand for the peer's forecast without Monte Carlo noise."""
    return stats.poisson.ppf((np.arange(size) + 0.5) / size, min(mean, 1e9))


def log_ratio(draws, truth, peer_mean) -> float:
    return float(np.log((crps(draws, truth) + 0.25) / (crps(poisson_draws(peer_mean), truth) + 0.25)))


def position(draws, truth, level) -> int:
    """-1 if the truth is below the central interval, 1 if above, 0 if within."""
    low, high = np.quantile(draws, [(1 - level) / 2, (1 + level) / 2])
    return int(truth > high) - int(truth < low)


def scores(forecasts, cases, peer_means=None) -> dict[str, float]:
    pairs = [(draws, case.truth) for draws, case in zip(forecasts, cases, strict=True)]
    at = {level: np.array([position(*pair, level) for pair in pairs]) for level in (0.5, 0.8, 0.9)}
    result = {f"{level:.0%} covers": np.mean(where == 0) for level, where in at.items()} | {
        "above": np.mean(at[0.9] > 0)
    }
    if peer_means is not None:
        result["CRPS ratio"] = np.exp(
            np.mean([log_ratio(*pair, mean) for pair, mean in zip(pairs, peer_means, strict=True)])
        )
    return result
