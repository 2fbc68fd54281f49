"""A forecast split among groups.

The whole is forecast first, and each simulated future is then divided by the groups' current shares. A busy spell
thus lifts every group at once, and a group with no defects so far still gets its chance of some.
"""

from __future__ import annotations

import itertools
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.special import gammaln

from bayes_srgm.classical.criteria import deltas_and_weights
from bayes_srgm.data.groups import Groups
from bayes_srgm.release.ensemble import INTERVALS
from bayes_srgm.release.forecast import Forecast, forecast
from bayes_srgm.results import Array, Result, frame, quantiles

if TYPE_CHECKING:
    import pandas as pd

# The shares follow a discounted Dirichlet law. The data choose among these settings by their one-step predictions.
MEMORY = (1.0, 0.95, 0.85, 0.7, 0.5)  # what an interval's counts still weigh one interval later
CLUSTERING = (1.0, 2.0, 4.0, 8.0)  # defects that count as one observation
ANCHOR = (2.0, 20.0)  # observations' worth of pull towards the shares of the whole history


@dataclass(frozen=True, eq=False, repr=False)
class GroupForecast(Result):
    """Each mapping gives a group's array, aligned with the draws of `whole`, to which the groups add up."""

    groups: Groups
    whole: Forecast
    shares: dict[str, Array]
    draws: dict[str, Array]
    remaining: dict[str, Array]

    @property
    def caveats(self) -> tuple[str, ...]:
        return self.whole.caveats

    def _rows(self, level: float) -> dict[str, dict[str, dict[str, float]]]:
        return {
            name: {"defects": quantiles(self.draws[name], level), "remaining": quantiles(self.remaining[name], level)}
            for name in self.groups
        }

    def _headline(self) -> str:
        return self.whole.sentence

    def to_frame(self, level: float = 0.9) -> pd.DataFrame:
        rows = self._rows(level).items()
        return frame(
            {name: {f"{what}_{end}": v for what, ends in row.items() for end, v in ends.items()} for name, row in rows}
        ).T

    def to_dict(self, level: float = 0.9) -> dict[str, Any]:
        return self._rows(level)


def draw_shares(groups: Groups, size: int, rng: np.random.Generator) -> Array:
    """Draws of the groups' shares of the coming defects, a column for each group."""
    counts = np.column_stack([data.merged(INTERVALS).count for data in groups.values()])
    memory, clustering, anchor = np.array(list(itertools.product(MEMORY, CLUSTERING, ANCHOR))).T[:, :, None]
    recent, so_far, score = np.zeros((len(memory), len(groups))), np.full(len(groups), 0.5), np.zeros(len(memory))
    for count in counts:
        weight = recent + anchor * so_far / so_far.sum()
        score += (
            gammaln(weight.sum(1))
            - gammaln(weight.sum(1) + count.sum())
            + (gammaln(weight + count) - gammaln(weight)).sum(1)
        )
        recent, so_far = memory * (recent + count / clustering), so_far + count
    chosen = rng.choice(len(score), size, p=deltas_and_weights(-2 * score)[1])
    drawn = rng.gamma((recent + anchor * so_far / so_far.sum())[chosen]) + 1e-300
    return drawn / drawn.sum(1, keepdims=True)


def split(groups: Groups, whole: Forecast) -> GroupForecast:
    rng = np.random.default_rng([whole.seed, 3])
    shares = draw_shares(groups, len(whole.draws), rng)
    draws = rng.multinomial(whole.draws, shares)
    later = whole.remaining - whole.draws
    remaining = np.where(
        np.isinf(later)[:, None], np.inf, draws + rng.multinomial(later.clip(0, 1e18).astype(np.int64), shares)
    )
    return GroupForecast(
        groups, whole, *(dict(zip(groups, matrix.T, strict=True)) for matrix in (shares, draws, remaining))
    )


def forecast_groups(groups: Groups, horizon: float | str | None = None, **options: Any) -> GroupForecast:
    """Forecast every group jointly. The options are those of `forecast`."""
    return split(groups, forecast(groups.whole, horizon, **options))
