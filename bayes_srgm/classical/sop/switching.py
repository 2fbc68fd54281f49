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
    """A process, and the α and β in force in each of its states.

    Parameters
    ----------
    process : SemiMarkov
    alpha, beta : sequence of float
        One for each state.

    Examples
    --------
    >>> from scipy import stats
    >>> import bayes_srgm as bs
    >>> process = bs.SemiMarkov([[0, 1], [1, 0]], [stats.expon(scale=1), stats.gamma(3)], ["busy", "quiet"])
    >>> bs.SOPEnvironment(process, alpha=[900, 500], beta=[0.0015, 0.0015]).process.states
    ('busy', 'quiet')
    """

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
    """The SOP in simulated environments, as `switching_sop` returns it.

    Attributes
    ----------
    limits : array
        One s for each path; NaN where a path has none.
    averaged : float
        The limit of the π-averaged equation, which the paths approach as ε shrinks.
    deterministic : SOPLimit
        The SOP at the π-averaged α and β.
    mean_alpha : float
    paths : SOPPaths
    inherited : tuple of Caveat
        Of the estimate from which it started.
    """

    limits: Array
    averaged: float
    deterministic: SOPLimit
    mean_alpha: float
    paths: SOPPaths
    inherited: tuple[Caveat, ...] = ()

    @property
    def share_without_limit(self) -> float:
        """Of the paths."""
        return float(np.isnan(self.limits).mean())

    @property
    def caveats(self) -> tuple[Caveat, ...]:
        """Reasons to doubt this result."""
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
        """The result in plain mappings, as the commands print it in JSON."""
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
    """The size-index SOP of `sop_limit`, with α and β switching by the state of simulated environments.

    Parameters
    ----------
    environment : SOPEnvironment
    s, start : float
        As for `sop_limit`.
    epsilon : float, default 1
        ε: the smaller, the faster the environment switches.
    paths : int, default 200
    seed : int, optional
        Makes the draws repeatable.
    **gains
        `gain`, `width`, `p` and `q`, as for `sop_limit`.

    Returns
    -------
    SwitchingSOP

    Examples
    --------
    >>> import bayes_srgm as bs
    >>> environment = bs.read_environment("models/environment.toml", alpha=624.8, beta=0.0015)
    >>> bs.switching_sop(environment, s=0.144, start=1300, paths=10, seed=1).limits.shape
    (10,)
    """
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
