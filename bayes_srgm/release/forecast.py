"""What further testing would find."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from bayes_srgm.bayes.model import Model, as_model
from bayes_srgm.bayes.posterior import Future
from bayes_srgm.bayes.prior_weight import FEW_DEFECTS, WIDTH_LIMIT
from bayes_srgm.classical.mle import no_total
from bayes_srgm.classical.trend import Trend, trend_test
from bayes_srgm.data.defects import Defects
from bayes_srgm.errors import InputError, check_number
from bayes_srgm.release.ensemble import Ensemble, fit_ensemble
from bayes_srgm.results import Array, Result, Seed, frame, number, plural, quantiles, rounded, settle_seed

if TYPE_CHECKING:
    import pandas as pd

ASSUMPTION = "A forecast assumes that testing goes on as it has so far, on a product that does not change."
UNCHECKABLE = "The number remaining is an extrapolation to endless testing, which no backtest can check."
NO_GROWTH = "The data show no clear reliability growth, so the number remaining rests on the prior."
TAIL = np.geomspace(0.02, 20, 40)
LONGEST = 1000  # horizon, in lengths of the series


@dataclass(frozen=True, eq=False, repr=False)
class Forecast(Result):
    """Simulated futures, a row or element for each. `pace` is the effort for each unit of time, or 1 without effort."""

    data: Defects
    horizon: float
    pace: float
    model: Model | None
    seed: int
    _ensemble: Ensemble
    _ahead: Array  # ends of the simulated cells, in time after the end of observation
    _future: Future

    @property
    def _cells(self) -> int:
        return int(np.searchsorted(self._ahead, self.horizon, "right"))

    @property
    def time(self) -> Array:
        """The times of the columns of `paths`."""
        return self.data.end + self._ahead[: self._cells]

    @cached_property
    def paths(self) -> Array:
        """New defects, cumulative over the horizon."""
        return np.cumsum(self._future.defects[:, : self._cells], axis=1).clip(max=1e18).astype(np.int64)

    @property
    def draws(self) -> Array:
        """Defects within the horizon."""
        return self.paths[:, -1]

    @property
    def remaining(self) -> Array:
        """Defects that endless testing would find; infinite for a family without a total."""
        return self._future.defects.sum(1) + self._future.beyond

    @property
    def rate(self) -> Array:
        """Defects for each unit of time, now."""
        return self._future.rate * self.pace

    @property
    def mtbf(self) -> Array:
        with np.errstate(divide="ignore", over="ignore"):
            return 1 / self.rate

    def _arrivals(self, future: Future) -> Array:
        """Expected arrivals by the end of each cell. Under dispersion d, defects arrive in clusters of mean size
        d / log(1 + d), so a quiet stretch is likelier than the rate alone suggests."""
        dispersion = self._ensemble.scatter()[:, :1] + 1e-12
        return np.cumsum(future.mean, axis=1) * np.log1p(dispersion) / dispersion

    @cached_property
    def time_to_next(self) -> Array:
        """Infinite where no defect comes within 20 times the testing so far."""
        arrivals = np.column_stack([np.zeros(len(self.draws)), self._arrivals(self._future)])
        waits = np.random.default_rng([self.seed, 1]).exponential(size=len(arrivals))
        ahead = np.append(0, self._ahead)
        return np.array([np.interp(wait, row, ahead, right=np.inf) for wait, row in zip(waits, arrivals, strict=True)])

    def reliability(self, mission: float | str) -> float:
        """The chance of no failure in the next `mission` of use that is like the testing."""
        ahead = _cells(self.data, self.data.span(mission, "mission")) * self.pace
        return float(
            np.exp(-self._arrivals(self._ensemble.future(np.random.default_rng([self.seed, 2]), ahead))[:, -1]).mean()
        )

    @cached_property
    def trend(self) -> Trend:
        return trend_test(self.data)

    @property
    def weights(self) -> dict[str, float]:
        return self._ensemble.weights

    @property
    def notes(self) -> tuple[str, ...]:
        effort = f"The horizon is taken to hold {number(self.horizon * self.pace)} units of effort."
        return (ASSUMPTION, UNCHECKABLE, *([effort] if self.data.effort is not None else []), *self._ensemble.notes)

    @property
    def caveats(self) -> tuple[str, ...]:
        found = [*self.data.caveats, *self._ensemble.caveats]
        total = quantiles(self.data.total + self.remaining)
        if self.model and not self.model._family.finite:
            found.append(no_total(self.model.family))
        elif not self.trend.growth:
            found.append(NO_GROWTH)
        elif total["upper"] > WIDTH_LIMIT / 2 * total["lower"]:
            found.append("The upper end of the number remaining rests on the prior: the data barely limit it.")
        if self.data.total < FEW_DEFECTS:
            found.append(f"With fewer than {FEW_DEFECTS} defects found, the forecast rests largely on the prior.")
        if self.horizon > self.data.end / 2:
            found.append("The horizon is over half as long as all testing so far, which is beyond what was validated.")
        if self.model and not self.model._noise.has_spells:
            found.append(
                f"{self.model.noise} noise has no lasting spells, and on real projects its intervals are too narrow."
            )
        return tuple(found)

    def _rows(self, level: float) -> dict[str, dict[str, float]]:
        names = {"defects": "draws", **{name: name for name in ("remaining", "rate", "mtbf", "time_to_next")}}
        return {label: quantiles(getattr(self, name), level) for label, name in names.items()}

    @property
    def sentence(self) -> str:
        spread = quantiles(self.draws)
        return (
            f"In the next {self.data.describe_span(self.horizon)} expect about {plural(spread['median'], 'defect')}; "
            f"the 90% range is {number(spread['lower'])} to {number(spread['upper'])}."
        )

    @property
    def remaining_sentence(self) -> str:
        spread = {key: rounded(value) for key, value in quantiles(self.remaining).items()}
        if not self.trend.growth or math.isinf(spread["median"]):
            return "How many defects remain in all cannot be told."
        return (
            f"In all, about {plural(spread['median'], 'defect')} may remain; the 90% range is "
            f"{number(spread['lower'])} to {number(spread['upper'])}."
        )

    def _headline(self) -> str:
        return self.sentence

    def to_frame(self, level: float = 0.9) -> pd.DataFrame:
        return frame(self._rows(level)).T

    def to_dict(self, level: float = 0.9, mission: float | str | None = None) -> dict[str, Any]:
        mission = self.horizon if mission is None else self.data.span(mission, "mission")
        fields = {key: getattr(self, key) for key in ("horizon", "seed", "sentence", "weights", "notes", "caveats")}
        survival = {"mission": mission, "reliability": self.reliability(mission)}
        return {
            **self._rows(level),
            **survival,
            "unit": self.data.unit,
            "level": level,
            "growth": self.trend.growth,
            **fields,
        }


def default_horizon(data: Defects) -> float:
    """A round length near a fifth of the testing so far: whole weeks or days where there are dates."""
    week = data.calendar.span("1w") if data.calendar else math.inf
    if data.end / 5 >= week:
        weeks = np.array([1, 2, 4, 8, 13, 26, 52, 104, 208]) * week
        return float(weeks[np.abs(np.log(weeks * 5 / data.end)).argmin()])
    return rounded(data.end / 5, 1)


def _cells(data: Defects, length: float) -> Array:
    check_number("The length of a forecast", length, most=LONGEST * data.end)
    return np.linspace(0, length, int(np.clip(np.ceil(40 * length / data.end - 1e-6), 12, 60)) + 1)[1:]


def _plan(data: Defects, horizon: float | str | None, effort: float | None) -> tuple[float, float]:
    """The horizon, and the effort for each unit of time within it: as planned, or as in the last quarter."""
    length = None if horizon is None else data.span(horizon)
    if data.effort is None:
        if effort is not None:
            raise InputError(
                "A planned effort needs effort in the data. Name its column with "
                "--effort-column, or give a horizon alone."
            )
        return length or default_horizon(data), 1.0
    recent = data.time > 0.75 * data.end
    pace = float(data.effort[recent].sum() / data.width[recent].sum() or data.effort.sum() / data.end)
    if effort is None:
        return length or default_horizon(data), pace
    effort = check_number("effort", effort, above=0)
    return (length, effort / length) if length else (effort / pace, pace)


def forecast(
    data: Defects,
    horizon: float | str | None = None,
    *,
    model: Model | str | None = None,
    effort: float | None = None,
    seed: Seed = None,
) -> Forecast:
    """Forecast the next `horizon` (default: about a fifth of the testing so far) with the recommended ensemble, or
    with one `model`. With effort data, `effort` is the effort planned for the horizon."""
    return simulate_ahead(data, horizon, model, effort, settle_seed(seed), TAIL)


def simulate_ahead(
    data: Defects, horizon: float | str | None, model: Model | str | None, effort: float | None, seed: int, tail: Array
) -> Forecast:
    """`tail` has the ends of the cells after the horizon, in lengths of the series. Without them, only what lies
    within the horizon can be used."""
    data.require_enough()
    length, pace = _plan(data, horizon, effort)
    ahead, rng = np.append(_cells(data, length), length + data.end * tail), np.random.default_rng(seed)
    ensemble = fit_ensemble(data, model, rng)
    chosen = as_model(model) if model else None
    return Forecast(data, length, pace, chosen, seed, ensemble, ahead, ensemble.future(rng, ahead * pace))
