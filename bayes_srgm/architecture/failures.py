"""What traces show of failures: where each run failed, whether that cut it short, and which errors did no harm."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from bayes_srgm.data.traces import Traces
from bayes_srgm.results import Array

FEWEST_GOING_ON = 5  # failed runs, to show that runs go on after a failure
CHANCE_EXCESS = 2.0  # standard deviations by which failed runs may end at their failure more often than others


class Failures(NamedTuple):
    """Each array marks visits. A run is `at_risk` up to and including the visit that is the `cause` of its failure."""

    cause: Array
    at_risk: Array
    contained: Array

    @classmethod
    def of(cls, traces: Traces) -> Failures | None:
        if traces.errors is None:
            return None
        contained = np.zeros_like(traces.errors) if traces.contained is None else traces.contained
        harmful = traces.errors & ~contained
        before: Array = np.cumsum(harmful) - harmful
        at_risk: Array = before == np.repeat(before[np.cumsum(traces.lengths) - traces.lengths], traces.lengths)
        return cls(harmful & at_risk, at_risk, contained)


def runs_go_on(traces: Traces, failures: Failures) -> bool:
    """Whether failed runs clearly went on as the others do, so that what followed a failure is usage too."""
    is_last = np.zeros(len(traces.codes), bool)
    is_last[np.cumsum(traces.lengths) - 1] = True
    others, size = ~failures.cause, len(traces.components)
    exits = np.bincount(traces.codes[others], is_last[others], size) / np.bincount(
        traces.codes[others], minlength=size
    ).clip(1)
    usual = exits[traces.codes[failures.cause]]
    excess = is_last[failures.cause].sum() - usual.sum()
    going_on = (failures.cause & ~is_last).sum()
    return bool(going_on >= FEWEST_GOING_ON and excess <= CHANCE_EXCESS * np.sqrt((usual * (1 - usual)).sum()))


def until_failure(traces: Traces, failures: Failures) -> Traces:
    """Each run up to the visit at which it failed."""
    kept = failures.at_risk
    lengths = np.add.reduceat(kept.astype(np.int64), np.cumsum(traces.lengths) - traces.lengths)
    durations = None if traces.durations is None else traces.durations[kept]
    return Traces.from_codes(traces.components, traces.codes[kept], lengths, durations, unit=traces.unit)
