"""The size-index SOP with α and β switching by the state of a semi-Markov environment."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from bayes_srgm.caveats import Caveat
from bayes_srgm.classical.sop.general import SOPPaths, integrate_switching
from bayes_srgm.classical.sop.procedure import (
    STEPS,
    Gains,
    SOPLimit,
    drift_ends,
    judge_paths,
    size_index_drift,
    sop_limit,
    sop_total,
)
from bayes_srgm.classical.sop.semi_markov import SemiMarkov
from bayes_srgm.errors import InputError, check_number
from bayes_srgm.results import Array, Result, Seed, frame, quantiles

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False)
class SOPEnvironment:
    """A process, and the α and β in force in each of its states."""

    process: SemiMarkov
    alpha: Sequence[float]
    beta: Sequence[float]

    def __post_init__(self) -> None:
        for name, values in (("alpha", self.alpha), ("beta", self.beta)):
            if np.shape(values) != (len(self.process.states),):
                raise InputError(f"Give one {name} for each of the {len(self.process.states)} states; got {values!r}.")
            for state, value in zip(self.process.states, values, strict=True):
                check_number(f"{name} of state {state!r}", value, above=0)


@dataclass(frozen=True, eq=False, repr=False)
class SwitchingSOP(Result):
    """`limits` has one s for each path, NaN where a path has none. `deterministic` is the SOP at the π-averaged α and
    β; `averaged` is the limit of the π-averaged equation, which the paths approach as ε shrinks."""

    limits: Array
    averaged: float
    deterministic: SOPLimit
    mean_alpha: float
    paths: SOPPaths
    inherited: tuple[Caveat, ...] = ()

    @property
    def share_without_limit(self) -> float:
        return float(np.isnan(self.limits).mean())

    @property
    def caveats(self) -> tuple[Caveat, ...]:
        found = list(self.inherited)
        if self.share_without_limit:
            text = f"{self.share_without_limit:.0%} of the paths have no limit and are not in the spread."
            found.append(Caveat("paths_lost", text))
        return (*found, *self.deterministic.caveats)

    def _rows(self) -> dict[str, dict[str, float]]:
        s = {"deterministic": self.deterministic.s, "averaged": self.averaged}
        found = self.limits[~np.isnan(self.limits)]
        totals = {key: float(sop_total(self.mean_alpha, value)) for key, value in s.items()}
        return {"s": s | quantiles(found), "total": totals | quantiles(sop_total(self.mean_alpha, found))}

    def headline(self) -> str:
        return f"SOP limits of {len(self.limits)} simulated environments, with their 90% range"

    def to_frame(self) -> pd.DataFrame:
        return frame(self._rows()).T

    def to_dict(self) -> dict[str, Any]:
        return {
            **self._rows(),
            "paths": len(self.limits),
            "share_without_limit": self.share_without_limit,
            "caveats": self.caveats,
        }


def switching_sop(
    environment: SOPEnvironment,
    s: float,
    start: float,
    *,
    epsilon: float = 1.0,
    paths: int = 200,
    seed: Seed = None,
    **gains: Any,
) -> SwitchingSOP:
    """Equation (9) along `paths` simulated environments. `gains` are those of `sop_limit`."""
    alpha, beta, shares = (
        np.array(environment.alpha, float),
        np.array(environment.beta, float),
        environment.process.stationary,
    )
    deterministic = sop_limit(shares @ alpha, shares @ beta, s, start, **gains)
    steps: Gains = deterministic.gains
    time = np.geomspace(start, drift_ends(beta.min(), s, start), STEPS + 1)

    def drift(t: Array, u: Array, state: Array) -> Array:
        return size_index_drift(t, u, alpha[state], beta[state], steps)

    result = integrate_switching(drift, environment.process, s, time, epsilon, paths, seed, None)
    limits = judge_paths(np.column_stack([result.paths.T, result.averaged]))[0]
    return SwitchingSOP(limits[:-1], float(limits[-1]), deterministic, float(shares @ alpha), result)
