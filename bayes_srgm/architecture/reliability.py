"""System reliability from a usage chain and its components, as a point and as a posterior."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from bayes_srgm.architecture.chain import UsageChain
from bayes_srgm.architecture.components import Behaviour, PerVisit, Survival, Usage
from bayes_srgm.bayes.engines import compat
from bayes_srgm.errors import InputError, check_number, check_whole
from bayes_srgm.results import Array, Result, Seed, frame, quantiles, settle_seed

if TYPE_CHECKING:
    import pandas as pd

CHAINS = 4  # independent draws are laid out as chains for ArviZ


class _System:
    """A chain with each component's survival. Row 0 is the point estimate."""

    def __init__(self, chain: UsageChain, components: Mapping[Any, Any], draws: int, seed: int) -> None:
        given = {**{str(name): value for name, value in components.items()}, **components}
        if missing := [name for name in chain.components if name not in given and str(name) not in given]:
            raise InputError(
                "No failure data for component(s) "
                f"{', '.join(map(repr, missing[:10]))}{', …' * (len(missing) > 10)}. Give each a "
                "reliability, a rate, failures and visits, or a defect file; in a components file, "
                "[default] covers the rest."
            )
        self.chain, seen = chain, np.bincount(chain.source, chain.weight)
        ordered = np.argsort(chain.component_of, kind="stable")
        self.states = np.split(ordered, np.searchsorted(chain.component_of[ordered], np.arange(len(chain.components))))[
            1:
        ]
        self.parts: list[Survival] = []
        for at, (name, own) in enumerate(zip(chain.components, self.states, strict=True)):
            value = given[name if name in given else str(name)]
            errors = None if chain.errors is None else chain.errors[own]
            usage = Usage(name, chain._state_visits[own], chain.time[own], chain.unit, seen[own], errors)
            behaviour = value if isinstance(value, Behaviour) else PerVisit(value)
            self.parts.append(behaviour.survival(usage, draws, np.random.default_rng([seed, at])))
        notes = (
            f"{name}: {text}" for name, part in zip(chain.components, self.parts, strict=True) for text in part.caveats
        )
        unused = [str(name) for name in components if str(name) not in set(map(str, chain.components))]
        self.caveats = (
            *chain.caveats,
            *notes,
            *([f"No run visits {', '.join(unused)}; check the spelling."] if unused else []),
        )

    def survival(self, row: int | None, pooled: bool = False) -> Array:
        """For each state; `row` None is the mean over the draws."""
        chance = np.ones(len(self.chain.histories))
        for own, part in zip(self.states, self.parts, strict=True):
            rows = part.pooled if pooled and part.pooled is not None else part.chance
            chance[own] = rows.mean(0) if row is None else rows[min(row, len(rows) - 1)]
        return chance

    def by_component(self, row: int, visits: Array) -> Array:
        """R_l of the hierarchical formula."""
        return np.exp(self.chain._by_component(visits * np.log(self.survival(row, pooled=True).clip(1e-300))))

    def ranking(self, row: int | None) -> tuple[dict[str, Any], ...]:
        chain, survival = self.chain, self.survival(row)
        exact = chain._flow.success(chain.probability, survival)
        blame = chain._by_component(chain._flow.reach(chain.probability, survival) * (1 - survival))
        columns = zip(
            chain.visits.items(),
            chain.times.values(),
            self.by_component(0, chain._state_visits),
            self.parts,
            strict=True,
        )
        rows: list[dict[str, Any]] = []
        for at, ((name, visits), time, reliability, part) in enumerate(columns):
            perfect = (
                chain._flow.success(chain.probability, np.where(chain.component_of == at, 1, survival))
                if blame[at]
                else exact
            )
            rows.append(
                {
                    "component": name,
                    "visits": visits,
                    "time": time,
                    "reliability": float(reliability),
                    "gain": max(perfect - exact, 0.0),
                    "share_of_failures": float(blame[at] / (blame.sum() or 1)),
                    "source": part.source,
                    "caveat": "; ".join(part.caveats),
                }
            )
        return tuple(sorted(rows, key=lambda row: -row["gain"]))


@dataclass(frozen=True, eq=False, repr=False)
class Reliability(Result):
    """`exact` solves the chain with failures in it. `hierarchical` multiplies the components' reliabilities at their
    expected visits; fitted to the same runs, it is the same at every order."""

    exact: float
    hierarchical: float
    _system: _System

    @cached_property
    def ranking(self) -> tuple[dict[str, Any], ...]:
        """Components by `gain`: how much `exact` would rise if that one never failed."""
        return self._system.ranking(0)

    @property
    def caveats(self) -> tuple[str, ...]:
        return self._system.caveats

    def _headline(self) -> str:
        return f"Reliability of a run: {self.exact:.6f} exact, {self.hierarchical:.6f} hierarchical"

    def to_frame(self) -> pd.DataFrame:
        return frame(self.ranking, "component")


@dataclass(frozen=True, eq=False, repr=False)
class ReliabilityPosterior(Result):
    """`exact` and `hierarchical` are independent draws, and `components` has a column of R_l for each component."""

    point: Reliability
    exact: Array
    hierarchical: Array
    components: Array
    seed: int

    def probability(self, target: float) -> float:
        """P(R ≥ target), by the exact solution."""
        return float((self.exact >= check_number("target", target, least=0, most=1)).mean())

    @cached_property
    def ranking(self) -> tuple[dict[str, Any], ...]:
        """As `Reliability.ranking`, at posterior means, so that a component which was barely tested still counts."""
        return self.point._system.ranking(None)

    @cached_property
    def idata(self) -> Any:
        draws = {"reliability": self.exact, "hierarchical": self.hierarchical, "component_reliability": self.components}
        shaped = {name: values.reshape(CHAINS, -1, *values.shape[1:]) for name, values in draws.items()}
        names = list(map(str, self.point._system.chain.components))
        return compat.inference_data({"posterior": compat.dataset(shaped, "component", component=names)})

    @property
    def caveats(self) -> tuple[str, ...]:
        return self.point.caveats

    def to_dict(self, level: float = 0.9) -> dict[str, dict[str, float]]:
        return {
            name: {"estimate": getattr(self.point, name), **quantiles(getattr(self, name), level)}
            for name in ("exact", "hierarchical")
        }

    def _headline(self) -> str:
        return "Reliability of a run, with 90% intervals"

    def to_frame(self, level: float = 0.9) -> pd.DataFrame:
        return frame(self.to_dict(level)).T


def _point(system: _System) -> Reliability:
    chain = system.chain
    return Reliability(
        chain._flow.success(chain.probability, system.survival(0)),
        float(system.by_component(0, chain._state_visits).prod()),
        system,
    )


def point_reliability(chain: UsageChain, components: Mapping[Any, Any], seed: Seed) -> Reliability:
    return _point(_System(chain, components, 0, settle_seed(seed)))


def posterior_reliability(
    chain: UsageChain, components: Mapping[Any, Any], draws: int, seed: Seed
) -> ReliabilityPosterior:
    """A fitted chain's rows are Dirichlet in their counts, so a transition never seen stays impossible."""
    draws, seed = -(-check_whole("draws", draws, 1, 10**6) // CHAINS) * CHAINS, settle_seed(seed)
    system, rng = _System(chain, components, draws, seed), np.random.default_rng([seed, len(chain.components)])
    exact, parts = np.empty(draws), np.empty((draws, len(chain.components)))
    probability, visits = chain.probability, chain._state_visits
    for at in range(draws):
        if chain.runs:
            weight = rng.gamma(chain.weight)
            probability = weight / np.bincount(chain.source, weight)[chain.source]
            visits = chain._flow.reach(probability, np.ones(len(visits)))
        exact[at], parts[at] = (
            chain._flow.success(probability, system.survival(at + 1)),
            system.by_component(at + 1, visits),
        )
    return ReliabilityPosterior(_point(system), exact, parts.prod(1), parts, seed)
