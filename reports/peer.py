"""pysrat as the peer, and as the source of real series. Its files are read where it is installed."""

import importlib.util
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

from bayes_srgm.data.defects import Defects

DATASETS = Path(next(iter(importlib.util.find_spec("pysrat").submodule_search_locations))) / "datasets"
MUSA = sorted(path.stem for path in (DATASETS / "musa").glob("*g.csv"))
MUSA_TIMES = [name[:-1] for name in MUSA]
TOMCAT = sorted(path.stem for path in (DATASETS / "smetrics").glob("tomcat5_*.csv") if "smetrics" not in path.stem)
PEER_FAMILIES = {
    "goel_okumoto": "ExponentialNHPP",
    "gamma": "GammaNHPP",
    "pareto": "Pareto2NHPP",
    "truncated_normal": "TruncatedNormalNHPP",
    "lognormal": "LogNormalNHPP",
    "truncated_logistic": "TruncatedLogisticNHPP",
    "loglogistic": "LogLogisticNHPP",
    "truncated_gumbel_max": "TruncatedExtremeValueMaxNHPP",
    "log_gumbel": "LogExtremeValueMaxNHPP",
    "truncated_gumbel_min": "TruncatedExtremeValueMinNHPP",
    "weibull": "LogExtremeValueMinNHPP",
}


def path_of(name: str) -> Path:
    return next(DATASETS.glob(f"*/{name}.csv"))


def series(name: str) -> Defects:
    """One of pysrat's series, read without the project's own reader."""
    table = pd.read_csv(path_of(name))
    time = (table["time"].cumsum() if "time" in table else table["day"]).to_numpy(float)
    if "indicator" in table:
        return Defects.from_times(time[table["indicator"] == 1], end=time[-1], name=name)
    return Defects(time, table["fault"], name=name)


def peer_fit(data: Defects, family: str, phases: int = 0):
    """pysrat's fit of one family to grouped counts, with its default settings."""
    from pysrat import nhpp
    from pysrat.data import NHPPData

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        grouped = NHPPData.from_intervals(intervals=np.array(data.width), counts=np.array(data.count))
        if phases:
            return nhpp.CanonicalPhaseTypeNHPP(phases).fit(grouped)
        return getattr(nhpp, PEER_FAMILIES[family])().fit(grouped)


def peer_forecast(data: Defects, horizon: float) -> float:
    """The mean forecast of pysrat's best family by AIC."""
    fits = [peer_fit(data, family) for family in PEER_FAMILIES]
    best = min((fit for fit in fits if np.isfinite(fit.aic_)), key=lambda fit: fit.aic_)
    return float(np.diff(best.mvf(np.array([data.end, data.end + horizon])))[0])
