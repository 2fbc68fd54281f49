"""May we release? A criterion, its probability, and the testing that it may still take."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from scipy.special import betainc

from bayes_srgm.bayes.model import Model
from bayes_srgm.bayes.prior_weight import FEW_DEFECTS
from bayes_srgm.classical.trend import trend_test
from bayes_srgm.data.defects import Defects
from bayes_srgm.data.groups import Groups, whole_of
from bayes_srgm.errors import InputError, check_choice, check_level, check_number, check_whole
from bayes_srgm.release.forecast import Forecast, forecast
from bayes_srgm.release.shares import GroupForecast, split
from bayes_srgm.results import Array, Result, Seed, frame, number, percent, plural, quantiles, rounded

if TYPE_CHECKING:
    import pandas as pd

Limit = float | Mapping[str, float] | None
FARTHEST = 10  # more testing than this many times the testing so far counts as never
LEAST_EFFECTIVE = 100
LADDER = (0.25, 0.5, 0.75, 0.9, 0.97)


class Criterion(NamedTuple):
    """At most `limit` "defects" within the horizon, defects "remaining", or "rate"; of one group, or of the whole."""

    kind: str
    limit: float
    group: str | None = None

    def describe(self, whole: Forecast) -> str:
        noun = f"{self.group} defect" if self.group else "defect"
        amount = f"no {noun}s" if self.limit == 0 else f"at most {plural(self.limit, noun)}"
        endings = {"defects": f"in the next {whole.data.describe_span(whole.horizon)}", "remaining": "remaining"}
        return f"{amount} {endings.get(self.kind, f'per {whole.data.unit}')}"

    def holds(self, whole: Forecast, parts: GroupForecast | None) -> Array:
        if self.kind == "rate":
            return whole.rate * self.share(parts) <= self.limit
        values = getattr(parts if self.group else whole, "draws" if self.kind == "defects" else "remaining")
        return (values[self.group] if self.group else values) <= self.limit

    def share(self, parts: GroupForecast | None) -> Array:
        return parts.shares[self.group] if parts and self.group else np.ones(1)


@dataclass(frozen=True, eq=False, repr=False)
class Decision(Result):
    """`verdict` is "release", "continue" or "undetermined". `probability` is that of all `criteria` holding together.

    After "continue", `more_testing` has the median and the 80% range of the further time needed.
    """

    verdict: str
    probability: float
    confidence: float
    reason: str
    criteria: dict[str, float]
    more_testing: dict[str, float] | None
    forecast: Forecast

    @property
    def caveats(self) -> tuple[str, ...]:
        return self.forecast.caveats

    @property
    def advice(self) -> str:
        """How much more testing is likely to be needed, in words; empty unless the verdict is "continue"."""
        if self.more_testing is None:
            return ""
        data, (median, lower, upper) = self.forecast.data, self.more_testing.values()
        if not self.forecast.trend.growth:
            return "How much more testing it takes cannot be told until detection starts to slow."
        if math.isinf(median):
            return f"On the present trend it would take over {FARTHEST} times the testing done so far."
        median, lower, upper = (rounded(value) for value in (median, lower, upper))
        reach = (
            f"{number(lower)} to {number(upper)}"
            if math.isfinite(upper)
            else f"{number(lower)} to over {number(rounded(FARTHEST * data.end))}"
        )
        date = f", until about {data.describe_time(data.end + median)}" if data.calendar else ""
        return f"It is likely to take {plural(median, data.unit)} more{date} (80% range: {reach})."

    def _headline(self) -> str:
        return f"{self.verdict}: {self.reason} {self.advice}".rstrip()

    def to_frame(self) -> pd.DataFrame:
        return frame({"criterion": list(self.criteria), "probability": list(self.criteria.values())}, "criterion")

    def to_dict(self) -> dict[str, Any]:
        keys = ("verdict", "probability", "confidence", "reason", "criteria", "more_testing", "advice", "caveats")
        return {key: getattr(self, key) for key in keys}


def criteria_of(
    data: Defects | Groups, max_defects: Limit, max_remaining: Limit, max_rate: Limit, bounded: bool
) -> list[Criterion]:
    """Check the user's limits. `bounded` says whether a horizon or a planned effort came with them."""
    if max_defects is not None and not bounded:
        raise InputError("A limit on new defects needs the time it applies to. Give a horizon (--horizon).")
    criteria = []
    for kind, given in (("defects", max_defects), ("remaining", max_remaining), ("rate", max_rate)):
        limits: Mapping[Any, Any] = given if isinstance(given, Mapping) else {} if given is None else {None: given}
        for group, limit in limits.items():
            if group is not None and not isinstance(data, Groups):
                raise InputError(f"A limit for {group!r} needs data in groups. Split them with --by, or read_groups.")
            if group is not None:
                check_choice("group", group, data)  # type: ignore[arg-type]
            checked = check_number("max_rate", limit, above=0) if kind == "rate" else check_whole(f"max_{kind}", limit)
            criteria.append(Criterion(kind, checked, group))
    return criteria


def _more_testing(
    criteria: Sequence[Criterion], confidence: float, whole: Forecast, parts: GroupForecast | None
) -> dict[str, float]:
    """For each drawn curve, the first time at which that curve would pass, allowing for noise and spells."""
    ensemble, end = whole._ensemble, whole.data.end
    waits = np.geomspace(min(whole.data.width[-1], end / 40), FARTHEST * end, 80)
    edges = np.unique(np.concatenate([[0], waits, waits + whole.horizon]))
    trend = ensemble.trend(edges * whole.pace)
    by_then, by_horizon = (trend[:, np.searchsorted(edges, times)] for times in (waits, waits + whole.horizon))
    dispersion, variance = ensemble.scatter().T[:, :, None]
    chance = np.ones_like(by_then)
    for criterion in criteria:
        share = criterion.share(parts)[:, None]
        if criterion.kind == "rate":
            chance *= ensemble.rates(waits * whole.pace) * whole.pace * share <= criterion.limit
            continue
        mean = (
            share * (by_horizon - by_then if criterion.kind == "defects" else ensemble.after(waits * whole.pace))
            + 1e-12
        )
        excess = dispersion * share + mean * variance + 1e-9
        chance *= betainc(mean / excess, criterion.limit + 1, 1 / (1 + excess))
    passes = chance >= confidence
    return quantiles(np.where(passes.any(1), waits[passes.argmax(1)], np.inf), 0.8)


def _obstacle(criteria: Sequence[Criterion], whole: Forecast, parts: GroupForecast | None) -> str | None:
    """Why no verdict can be given, if none can."""
    if whole._ensemble.effective < LEAST_EFFECTIVE:
        return "The models could not be fitted accurately enough to judge the criterion."
    for criterion in (criterion for criterion in criteria if criterion.kind == "remaining"):
        if np.isinf(whole.remaining).all():
            return (
                "This model has no finite total, so it cannot say how many defects remain; limit the "
                "defects in a horizon instead."
            )
        own = parts.groups[criterion.group] if parts and criterion.group else None
        if not whole.trend.growth or (own is not None and own.total >= FEW_DEFECTS and not trend_test(own).growth):
            return (
                "The data show no clear reliability growth, so they cannot tell how many defects remain; limit "
                "the defects in a horizon instead."
            )
    return None


def judge(
    criteria: Sequence[Criterion], confidence: float, whole: Forecast, parts: GroupForecast | None = None
) -> Decision:
    holds = {criterion.describe(whole): criterion.holds(whole, parts) for criterion in criteria}
    probability = float(np.all(list(holds.values()), axis=0).mean())
    each = {text: float(draws.mean()) for text, draws in holds.items()}
    if obstacle := _obstacle(criteria, whole, parts):
        return Decision("undetermined", probability, confidence, obstacle, each, None, whole)
    passed, shown = probability >= confidence, percent(probability)
    if not passed and shown in (percent(confidence), "over 99%"):
        shown = f"{math.floor(probability * 1000) / 10:g}%"
    reason = (
        f"The chance of {' and '.join(holds)} is {shown}, {'which meets' if passed else 'short of'} "
        f"the {100 * confidence:g}% required."
    )
    more = None if passed else _more_testing(criteria, confidence, whole, parts)
    return Decision("release" if passed else "continue", probability, confidence, reason, each, more, whole)


def ladder(whole: Forecast) -> list[dict[str, Any]]:
    """The probabilities of a few round criteria that span the forecast, for users who have not set their own."""
    rungs = []
    for kind, draws in (("defects", whole.draws), ("remaining", whole.remaining)):
        if _obstacle([Criterion(kind, 0)], whole, None):
            continue
        steps = np.quantile(draws, LADDER, method="inverted_cdf")
        units = np.maximum(10 ** np.floor(np.log10(steps + 1e-9)) // 2, 1)
        for limit in np.unique(np.append(np.ceil(steps / units) * units, 0 if (draws == 0).mean() >= 0.05 else [])):
            text, chance = Criterion(kind, limit).describe(whole), float((draws <= limit).mean())
            rungs.append({"kind": kind, "limit": int(limit), "criterion": text, "probability": chance})
    return rungs


def decide(
    data: Defects | Groups,
    max_defects: Limit = None,
    horizon: float | str | None = None,
    *,
    max_remaining: Limit = None,
    max_rate: Limit = None,
    confidence: float = 0.9,
    model: Model | str | None = None,
    effort: float | None = None,
    seed: Seed = None,
) -> Decision:
    """Release if, with at least `confidence`, all the given limits hold together.

    `max_defects` limits the defects in the next `horizon`, `max_remaining` all that remain, and `max_rate` today's
    rate. With `Groups`, each may be a mapping from group to limit.
    """
    criteria = criteria_of(data, max_defects, max_remaining, max_rate, horizon is not None or effort is not None)
    if not criteria:
        raise InputError("There is no criterion. Give max_defects with a horizon, max_remaining or max_rate.")
    check_level(confidence, "confidence")
    whole = forecast(whole_of(data), horizon, model=model, effort=effort, seed=seed)
    return judge(criteria, confidence, whole, split(data, whole) if isinstance(data, Groups) else None)
