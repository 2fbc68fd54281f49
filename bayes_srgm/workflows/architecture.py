"""Everything that the architecture report shows."""

from __future__ import annotations

import copy
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from bayes_srgm.architecture.chains.chain import UsageChain
from bayes_srgm.architecture.chains.order import OrderSelection, select_order
from bayes_srgm.architecture.components import TraceErrors
from bayes_srgm.architecture.entries import EntryReliability, entry_names, reliability_by_entry
from bayes_srgm.architecture.observed import Observed, bursts
from bayes_srgm.architecture.reliability import ReliabilityPosterior
from bayes_srgm.architecture.system_file import SystemFile
from bayes_srgm.caveats import Caveat
from bayes_srgm.data.traces import Traces
from bayes_srgm.data.units import conversion
from bayes_srgm.errors import InputError, check_number
from bayes_srgm.results import Progress, Seed, quiet, set_frozen, settle_seed

EDGE_DRAWS = 1e6  # edges × draws that one order may cost; a large chain gets fewer draws
MOST_DRAWS, FEWEST_DRAWS, FEWEST_FOR_OTHER_ORDERS = 2000, 200, 40
ENTRY_DRAWS = 500
NO_FAILURE_DATA = Caveat(
    "no_failure_data", "There are no failure data, so no reliability was computed. Give them with --components."
)


@dataclass(frozen=True, eq=False)
class ArchitectureAnalysis:
    """`by_order` is empty if there are no failure data. `traces` and `selection` are None for a chain written by
    hand. `entries` is None unless there are several, and `mix` is the user's, or else an equal one."""

    traces: Traces | None
    selection: OrderSelection | None
    chain: UsageChain
    by_order: dict[int, ReliabilityPosterior]
    target: float | None
    seed: int
    entries: EntryReliability | None = None
    mix: Mapping[str, float] | None = None

    @property
    def posterior(self) -> ReliabilityPosterior | None:
        return self.by_order.get(self.chain.order)

    @property
    def caveats(self) -> tuple[Caveat, ...]:
        found = list(self.selection.caveats) if self.selection else []
        found += self.posterior.caveats if self.posterior else [NO_FAILURE_DATA]
        found += bursts(self.traces) if self.traces else []
        return tuple(dict.fromkeys(found))

    @property
    def observed(self) -> Observed | None:
        return Observed.of(self.traces) if self.traces else None

    @property
    def mixed(self) -> dict[str, float] | None:
        return self.entries.mixed(self.mix) if self.entries and self.mix else None

    def to_dict(self) -> dict[str, Any]:
        posterior = self.posterior
        unmarked = {"runs": len(self.traces), "failed": None} if self.traces else None
        return {
            "observed": self.observed.to_dict() if self.observed else unmarked,
            "entries": self.entries.to_dict() if self.entries else None,
            "mix": {"weights": self.mix, **self.mixed} if self.mixed else None,
            "traces": self.traces.to_dict() if self.traces else None,
            "selection": self.selection.to_dict() if self.selection else None,
            "order": self.chain.order,
            "initial": self.chain.initial,
            "visits": self.chain.visits,
            "times": self.chain.times,
            "reliability": posterior.to_dict() if posterior else None,
            "by_order": [{"order": order, **own.to_dict()} for order, own in self.by_order.items()],
            "target": self.target,
            "probability": posterior.probability(self.target) if posterior and self.target is not None else None,
            "components": posterior.ranking if posterior else [],
            "seed": self.seed,
            "caveats": self.caveats,
        }


def _in_unit(chain: UsageChain, unit: str | None) -> UsageChain:
    if unit and chain.unit and conversion("time_unit", chain.unit, unit) != 1:
        raise InputError(
            f"Units of time do not match: the traces say {chain.unit}, and time_unit says {unit}. Remove time_unit."
        )
    return replace(chain, unit=chain.unit or unit)


def _with_unit(traces: Traces, unit: str | None) -> Traces:
    timed = copy.copy(traces)
    set_frozen(timed, unit=unit)
    return timed


def analyse_architecture(
    traces: Traces | None,
    system: SystemFile | None,
    *,
    order: int | None = None,
    target: float | None = None,
    mix: Mapping[str, float] | None = None,
    seed: Seed = None,
    progress: Progress = quiet,
    **selecting: Any,
) -> ArchitectureAnalysis:
    """`selecting` goes to `select_order`. Without failure data, errors in the traces serve for every component."""
    seed, system, selection = settle_seed(seed), system or SystemFile({}), None
    if target is not None:
        check_number("target", target, least=0, most=1)
    if traces is not None:
        progress("Scoring the orders")
        selection = select_order(traces, **selecting)
        order = selection.recommended if order is None else order
        chains = {p: UsageChain.fit(traces, p) for p in sorted({*range(len(selection.rows)), order})}
        if not system.components and system.default is None and traces.errors is not None:
            system = replace(system, default=TraceErrors())
    elif system.chain is not None:
        order, chains = system.chain.order, {system.chain.order: system.chain}
    else:
        raise InputError(
            "There are no traces, and the file has no [chain]. Give traces first, and this file with --components."
        )
    chains = {p: _in_unit(chain, system.time_unit) for p, chain in chains.items()}
    by_order = {}
    if system.components or system.default is not None:
        for p, chain in chains.items():
            progress(f"Reliability at order {p}")
            fewest = FEWEST_DRAWS if p == order else FEWEST_FOR_OTHER_ORDERS
            draws = int(min(max(EDGE_DRAWS / len(chain.source), fewest), MOST_DRAWS))
            by_order[p] = chain.posterior(system.behaviours(chain.components), draws, seed)
    entries, chain = None, chains[order]
    if by_order and (mix or len(set(entry_names(traces)) if traces else chain.initial) > 1):
        progress("Reliability by entry point")
        source = chain if traces is None else _with_unit(traces, chain.unit)
        draws = min(len(by_order[order].exact), ENTRY_DRAWS)
        entries = reliability_by_entry(source, system.behaviours(chain.components), order, draws, seed)
        mix = mix or dict.fromkeys(entries.shares, 1.0)
        entries.mixed(mix)  # refuses a wrong name now
    elif mix:
        raise InputError("--mix needs failure data: errors in the traces, or --components.")
    return ArchitectureAnalysis(traces, selection, chain, by_order, target, seed, entries, mix)
