"""The paper's criterion for the sufficiency of testing, as a verdict with stated thresholds."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from bayes_srgm.caveats import Caveat
from bayes_srgm.classical.mle import MLE, fit_mle
from bayes_srgm.classical.sop.procedure import sop_of
from bayes_srgm.data.defects import MIN_INTERVALS, Defects
from bayes_srgm.errors import check_number
from bayes_srgm.results import Result, frame, number
from bayes_srgm.statuses import SOPStatus, SufficiencyVerdict

if TYPE_CHECKING:
    import pandas as pd

PAPER_WINDOWS = np.arange(8, 14) / 13  # iterations 800 to 1300, as shares of the whole
SETTLING_WINDOWS = 3
SIGNS = {
    "settled": "the change in ŝ + 1 over the last three windows",
    "agreement": "the gap between the SOP limit and ŝ",
    "unfound": "the share of the expected total not yet found",
}


@dataclass(frozen=True)
class Thresholds:
    """The most that each sign of sufficiency may be. The paper gives none; these are this package's choice.

    Parameters
    ----------
    settled : float, default 0.1
        The range of ŝ + 1 over the last three windows, as a share of it.
    agreement : float, default 0.01
        The gap between the SOP limit and ŝ.
    unfound : float, default 0.05
        The share of the expected total not yet found.

    Examples
    --------
    >>> import bayes_srgm as bs
    >>> bs.Thresholds(unfound=0.1)
    Thresholds(settled=0.1, agreement=0.01, unfound=0.1)
    """

    settled: float = 0.1
    agreement: float = 0.01
    unfound: float = 0.05

    def __post_init__(self) -> None:
        for name, value in asdict(self).items():
            check_number(f"the threshold {name}", value, least=0)


@dataclass(frozen=True, eq=False, repr=False)
class Sufficiency(Result):
    """The verdict of the SOP paper's criterion, as `sufficiency` returns it.

    Attributes
    ----------
    verdict : SufficiencyVerdict
        "sufficient" if all three signs are within their thresholds, "continue" if one is not, and "undetermined" if ŝ's
        history is all that is missing.
    signs : dict of str to float
    thresholds : Thresholds
    windows : tuple of dict
        The rows of the paper's Tables 2 and 3.
    caveats : tuple of Caveat
    """

    verdict: SufficiencyVerdict
    signs: dict[str, float]
    thresholds: Thresholds
    windows: tuple[dict[str, Any], ...] = ()
    caveats: tuple[Caveat, ...] = ()

    @property
    def sentence(self) -> str:
        """The finding, in words."""
        limits = asdict(self.thresholds)
        if self.verdict == SufficiencyVerdict.SUFFICIENT:
            return (
                "By the paper's criterion testing is sufficient: ŝ has settled, the SOP agrees, "
                "and few defects are unfound."
            )
        if self.verdict == SufficiencyVerdict.UNDETERMINED:
            return (
                "The paper's criterion is undetermined: there are too few fitted windows to see whether ŝ has settled."
            )
        if math.isinf(self.signs["agreement"]):
            return (
                "By the paper's criterion testing must continue: the SOP has no limit, so the "
                "curve has not levelled off."
            )
        faults = [f"{SIGNS[k]} is {number(v, 2)} (limit {limits[k]:g})" for k, v in self.signs.items() if v > limits[k]]
        return f"By the paper's criterion testing must continue: {'; '.join(faults)}."

    def headline(self) -> str:
        return self.sentence

    def to_frame(self) -> pd.DataFrame:
        return frame(self.windows, "window") if self.windows else frame([self.signs])

    def to_dict(self) -> dict[str, Any]:
        """The result in plain mappings, as the commands print it in JSON."""
        return {**asdict(self), "sentence": self.sentence}


def judge_sufficiency(
    s: float | Sequence[float], sop_s: float, found: float, total: float, thresholds: Thresholds | None = None
) -> Sufficiency:
    """The verdict of the SOP paper's criterion, from figures of your own.

    Parameters
    ----------
    s : float or sequence of float
        ŝ, or its values on growing windows.
    sop_s : float
        Its SOP limit.
    found, total : float
        The defects found, and those expected in all.
    thresholds : Thresholds, optional

    Returns
    -------
    Sufficiency

    Examples
    --------
    >>> import bayes_srgm as bs
    >>> bs.judge_sufficiency([0.14, 0.15, 0.15], sop_s=0.152, found=98, total=100).verdict
    'sufficient'
    """
    thresholds, history = thresholds or Thresholds(), np.atleast_1d(np.asarray(s, float))[-SETTLING_WINDOWS:]
    has_limit = math.isfinite(sop_s) and math.isfinite(total)
    signs = {
        "settled": float(np.ptp(history) / (1 + history[-1])) if len(history) == SETTLING_WINDOWS else math.nan,
        "agreement": abs(sop_s - float(history[-1])) if has_limit else math.inf,
        "unfound": max(1 - found / total, 0.0) if has_limit else math.inf,
    }
    if any(value > getattr(thresholds, name) for name, value in signs.items()):
        return Sufficiency(SufficiencyVerdict.CONTINUE, signs, thresholds)
    if math.isnan(signs["settled"]):
        return Sufficiency(SufficiencyVerdict.UNDETERMINED, signs, thresholds)
    return Sufficiency(SufficiencyVerdict.SUFFICIENT, signs, thresholds)


def window_data(data: Defects, ends: Sequence[float] | None = None) -> list[Defects]:
    """The series, on its clock, as it stood at the interval ends nearest to `ends`. The whole series comes last."""
    clock = data.on_clock()
    wanted = (
        PAPER_WINDOWS * clock.end
        if ends is None
        else [check_number("a window", end, above=0, most=clock.end) for end in ends]
    )
    sizes = {int(np.abs(clock.time - end).argmin()) + 1 for end in wanted}
    return [clock.head(size) for size in sorted(sizes | {len(clock)})]


def can_fit(data: Defects) -> bool:
    return data.total > 0 and len(data) >= MIN_INTERVALS


def sufficiency(
    data: Defects, windows: Sequence[float] | None = None, thresholds: Thresholds | None = None
) -> Sufficiency:
    """The SOP paper's criterion: refit the size-index model on growing windows, and judge whether testing suffices.

    As in the paper's tables, every SOP starts at the last window's end.

    Parameters
    ----------
    data : Defects
    windows : sequence of float, optional
        Their ends. By default 8/13, 9/13, … 13/13 of the time.
    thresholds : Thresholds, optional

    Returns
    -------
    Sufficiency

    Examples
    --------
    >>> import bayes_srgm as bs
    >>> bs.sufficiency(bs.Defects(range(1, 9), [9, 8, 9, 7, 8, 7, 6, 7])).verdict
    'continue'
    """
    return sufficiency_from(fit_mle(data), windows, thresholds)


def sufficiency_from(whole: MLE, windows: Sequence[float] | None, thresholds: Thresholds | None) -> Sufficiency:
    """`whole` is the size-index fit of the whole series, which is the last window."""
    data = whole.data
    rows, seen = [], window_data(data, windows)
    for part in seen:
        row: dict[str, Any] = {"window": part.end, "found": part.total}
        row |= dict.fromkeys(("alpha", "beta", "s", "sop_s", "total", "sop_total"), math.nan)
        row |= {"status": "too_few_data", "sop_status": SOPStatus.NO_ESTIMATE}
        if can_fit(part):
            mle = replace(whole, data=part) if part is seen[-1] else fit_mle(part)
            sop = sop_of(mle, seen[-1].end)
            row |= {**mle.params, "sop_s": sop.s, "total": mle.total, "sop_total": sop.total}
            row |= {"status": mle.status, "sop_status": sop.status}
        rows.append(row)
    verdict = judge_sufficiency([row["s"] for row in rows], sop.s, data.total, sop.total, thresholds)
    return replace(verdict, windows=tuple(rows), caveats=sop.caveats)
