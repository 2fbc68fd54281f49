"""The comparison with pysrat on its own series: the cases, pysrat's forecasts, and the scores."""

from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

from bayes_srgm.data.defects import Defects
from bayes_srgm.release.backtest import crps
from reports.pages import FOLDER, in_parallel
from reports.peer import MUSA, TOMCAT, peer_forecast, series

PEER = FOLDER / "peer-forecasts.csv"  # delete it to have pysrat run again, which takes some minutes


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


def peer_mean(case: Case) -> float:
    return peer_forecast(case.seen, case.horizon)


def peer_means(cases: list[Case]) -> list[float]:
    if not PEER.exists():
        means = pd.Series(in_parallel(peer_mean, cases), [case.label for case in cases], name="mean")
        means.to_csv(PEER, index_label="case", float_format="%.6g")
    stored = pd.read_csv(PEER, index_col="case")["mean"]
    return [stored[case.label] for case in cases]


@cache
def poisson_draws(mean: float, size: int = 4000):
    """Evenly spaced quantiles, which stand for the peer's forecast without Monte Carlo noise."""
    return stats.poisson.ppf((np.arange(size) + 0.5) / size, min(mean, 1e9))


def log_ratio(draws, truth, peer_mean) -> float:
    return float(np.log((crps(draws, truth) + 0.25) / (crps(poisson_draws(peer_mean), truth) + 0.25)))
