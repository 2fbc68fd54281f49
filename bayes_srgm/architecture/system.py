"""A chain together with how its components fail: the arithmetic behind a system's reliability."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, TypedDict

import numpy as np

from bayes_srgm.architecture.components import Behaviour, PerVisit, Survival, Usage
from bayes_srgm.architecture.tables import ChainTables, Walk
from bayes_srgm.caveats import Caveat, Remarks
from bayes_srgm.errors import InputError
from bayes_srgm.results import Array

MOST_NAMED = 10  # components, in a message
LEAST_SURVIVAL = 1e-300  # keeps its log finite


class RankedComponent(TypedDict):
    """`gain` is how much the system's reliability would rise if the component never failed."""

    component: Any
    visits: float
    time: float
    reliability: float
    gain: float
    share_of_failures: float
    source: str
    caveat: Remarks


def _behaviours(chain: ChainTables, components: Mapping[Any, Any]) -> list[Behaviour]:
    """One for each of the chain's components, which may be named as they are or as text."""
    given = {str(name): value for name, value in components.items()} | dict(components)
    missing = [name for name in chain.components if name not in given and str(name) not in given]
    if missing:
        listed = ", ".join(map(repr, missing[:MOST_NAMED])) + (", …" if len(missing) > MOST_NAMED else "")
        raise InputError(
            f"No failure data for component(s) {listed}. Give each a reliability, a rate, failures and visits, or a "
            "defect file; in a components file, [default] covers the rest."
        )
    values = [given[name if name in given else str(name)] for name in chain.components]
    return [value if isinstance(value, Behaviour) else PerVisit(value) for value in values]


class System:
    """A chain with each component's survival. Row 0 is the point estimate, and later rows are posterior draws."""

    def __init__(self, chain: ChainTables, components: Mapping[Any, Any], draws: int, seed: int) -> None:
        self.chain, self.walk = chain, Walk(chain)
        ordered = np.argsort(chain.component_of, kind="stable")
        firsts = np.searchsorted(chain.component_of[ordered], np.arange(len(chain.components)))
        self.states = np.split(ordered, firsts)[1:]  # of each component; the start belongs to none

        seen = np.bincount(chain.source, chain.weight)
        self.parts: list[Survival] = []
        caveats = list(chain.caveats)
        for at, behaviour in enumerate(_behaviours(chain, components)):
            name, own = chain.components[at], self.states[at]
            errors = None if chain.errors is None else chain.errors[own]
            usage = Usage(name, self.walk.visits[own], chain.time[own], chain.unit, seen[own], errors)
            self.parts.append(behaviour.survival(usage, draws, np.random.default_rng([seed, at])))
            caveats += [Caveat(caveat.code, f"{name}: {caveat}") for caveat in self.parts[-1].caveats]

        visited = set(map(str, chain.components))
        unused = [str(name) for name in components if str(name) not in visited]
        if unused:
            caveats.append(Caveat("unused_entry", f"No run visits {', '.join(unused)}; check the spelling."))
        self.caveats = tuple(caveats)

    def survival(self, row: int | None, pooled: bool = False) -> Array:
        """For each state; `row` None is the mean over the draws."""
        chance = np.ones(len(self.chain.histories))
        for own, part in zip(self.states, self.parts, strict=True):
            rows = part.pooled if pooled and part.pooled is not None else part.chance
            chance[own] = rows.mean(0) if row is None else rows[min(row, len(rows) - 1)]
        return chance

    def by_component(self, row: int, visits: Array) -> Array:
        """R_l of the hierarchical formula."""
        log_survival = np.log(self.survival(row, pooled=True).clip(LEAST_SURVIVAL))
        return np.exp(self.walk.by_component(visits * log_survival))

    def ranking(self, row: int | None) -> tuple[RankedComponent, ...]:
        chain, walk, survival = self.chain, self.walk, self.survival(row)
        exact = walk.flow.success(chain.probability, survival)
        blame = walk.by_component(walk.flow.reach(chain.probability, survival) * (1 - survival))
        visits, times = walk.by_component(walk.visits), walk.by_component(walk.visits * chain.time)
        reliabilities = self.by_component(0, walk.visits)
        rows = []
        for at, (name, part) in enumerate(zip(chain.components, self.parts, strict=True)):
            if_perfect = exact
            if blame[at]:
                if_perfect = walk.flow.success(chain.probability, np.where(chain.component_of == at, 1, survival))
            ranked = RankedComponent(
                component=name,
                visits=float(visits[at]),
                time=float(times[at]),
                reliability=float(reliabilities[at]),
                gain=max(if_perfect - exact, 0.0),
                share_of_failures=float(blame[at] / (blame.sum() or 1)),
                source=part.source,
                caveat=Remarks(part.caveats),
            )
            rows.append(ranked)
        return tuple(sorted(rows, key=lambda ranked: -ranked["gain"]))
