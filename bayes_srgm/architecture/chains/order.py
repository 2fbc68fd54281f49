"""The order of a usage chain, by information criteria and by exact evidence."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.special import gammaln, xlogy

from bayes_srgm.architecture.chains.counting import Positions, prefix_tallies
from bayes_srgm.caveats import Caveat
from bayes_srgm.classical.criteria import CRITERIA, deltas_and_weights, information_criteria
from bayes_srgm.data import limits
from bayes_srgm.data.traces import Traces
from bayes_srgm.errors import InputError, check_choice, check_number, check_whole
from bayes_srgm.results import Array, Result, frame

if TYPE_CHECKING:
    import pandas as pd

COUNTINGS = ("full", "graph")
THIN = 3  # observations for each kind of transition seen, below which a sample is small
WORTH = 3  # the Bayes factor that a higher order must earn
SMALL_COUNT = 4096  # counts below this are tallied in a histogram
EXACT_IN_FLOAT = 2**53


@dataclass(frozen=True, eq=False, repr=False)
class OrderSelection(Result):
    """Scores of each order, as `select_order` returns them.

    Attributes
    ----------
    rows : tuple of dict
        One for each order.
    observations : int
        On which all were scored.
    counting : str
    recommended : int
    criterion, reason : str
        What the recommendation follows, and why.
    caveats : tuple of Caveat
    """

    rows: tuple[dict[str, Any], ...]
    observations: int
    counting: str
    recommended: int
    criterion: str
    reason: str
    caveats: tuple[Caveat, ...]

    def headline(self) -> str:
        return self.reason

    def to_frame(self) -> pd.DataFrame:
        return frame(self.rows, "order")

    def to_dict(self) -> dict[str, Any]:
        """The result in plain mappings, as the commands print it in JSON."""
        keys = ("recommended", "criterion", "reason", "observations", "counting", "caveats")
        return {"orders": self.rows, **{key: getattr(self, key) for key in keys}}


def _histogram(counts: Array) -> tuple[Array, Array]:
    """Distinct counts and how often each occurs: millions of histories share a few small counts."""
    often = np.bincount(counts.clip(max=SMALL_COUNT))
    large = counts[counts >= SMALL_COUNT] if len(often) > SMALL_COUNT else counts[:0]
    return np.append(np.arange(len(often[:SMALL_COUNT])), large), np.append(often[:SMALL_COUNT], np.ones(len(large)))


def _log_rising(start: Array | float, counts: Array) -> Array:
    return gammaln(start + counts) - gammaln(start)


class _Sums:
    """By order: the log-likelihood, and the log evidence under each way of counting outcomes."""

    def __init__(self, positions: Positions, top: int, size: int, outcomes: int, concentration: float) -> None:
        columns = [positions.column(lag) for lag in range(top + 1)]
        self.observations, self.outcomes_seen = len(columns[0]), 0
        self.graph = np.zeros((size + 1, size + 1), bool)
        if top:
            self.graph[columns[1], columns[0]] = True
        self.likelihood, cells = np.zeros(top + 1), np.zeros(top + 1)
        for digits, tally in prefix_tallies(columns, size + 1):
            counts, often = _histogram(tally.counts)
            self.likelihood[digits - 1] += often @ xlogy(counts, counts)
            cells[digits - 1] += often @ _log_rising(concentration, counts)
            if digits == 1:
                self.outcomes_seen += len(tally.counts)
        self.evidence = {counting: cells.copy() for counting in COUNTINGS}
        self.likelihood[0] -= xlogy(self.observations, self.observations)
        self.evidence["full"][0] -= _log_rising(concentration * outcomes, np.array(self.observations))
        self.evidence["graph"][0] -= _log_rising(concentration * self.outcomes_seen, np.array(self.observations))
        choices = concentration * self.graph.sum(1).clip(1)
        if not top:
            return
        for order, tally in prefix_tallies(columns[1:], size + 1):
            counts, often = _histogram(tally.counts)
            self.likelihood[order] -= often @ xlogy(counts, counts)
            self.evidence["full"][order] -= often @ _log_rising(concentration * outcomes, counts)
            # Most long histories occur once, and for those the term is log(choices).
            once = tally.counts == 1
            self.evidence["graph"][order] -= np.bincount(tally.first[once], minlength=size + 1) @ np.log(choices)
            self.evidence["graph"][order] -= _log_rising(choices[tally.first[~once]], tally.counts[~once]).sum()

    def graph_parameters(self, top: int, absorbing: bool) -> list[float]:
        """Free probabilities of the histories that are walks in the observed first-order graph."""
        free, steps = (self.graph.sum(1) - 1).clip(0), self.graph.astype(float)
        steps[:, -1], steps[-1, -1] = 0, absorbing
        walks, parameters = np.ones(len(free)), [float(self.outcomes_seen - 1)]
        for _ in range(top):
            parameters.append(float(walks @ free))
            walks = walks @ steps
        return parameters


def _recommend(sums: _Sums, parameters: list[float]) -> tuple[int, str, str]:
    """The order, the criterion followed, and why. reports/orders.md is the experiment behind the rule."""
    sample = (
        f"{sums.observations:,} observations of {int(sums.graph.sum()) or sums.outcomes_seen:,} kinds of transition"
    )
    if sums.observations < THIN * sums.graph.sum():
        order = int(np.argmin(np.array(parameters) - sums.likelihood))
        why = "are a small sample, on which the evidence overrates high orders and BIC and HQIC underrate them"
        return (
            order,
            "aic",
            f"Order {order} is recommended, by AIC counting only the transitions that the "
            f"graph allows: {sample} {why}.",
        )
    evidence = sums.evidence["graph"]
    order = int(np.argmax(evidence >= evidence.max() - np.log(WORTH)))
    why = "are enough for it, and it finds the true order from fewer runs than AIC, BIC or HQIC"
    return (
        order,
        "log_evidence",
        f"Order {order} is recommended, by the exact evidence over the transitions that the "
        f"graph allows: {sample} {why}.",
    )


def select_order(
    traces: Traces,
    max_order: int = 3,
    absorbing: bool = True,
    *,
    counting: str = "full",
    penalties: str = "standard",
    concentration: float = 1.0,
) -> OrderSelection:
    """Score usage chains of several orders on the same observations, and recommend one.

    In a chain of order p, the next component l depends on the last p, the history h. The maximised log-likelihood is Σ
    n(h, l) log(n(h, l) / n(h)).

    Parameters
    ----------
    traces : Traces
    max_order : int, default 3
    absorbing : bool, default True
        Whether runs end: the start is padded, and the exit is an outcome. Otherwise each sequence is scored from
        position `max_order` on.
    counting : {"full", "graph"}, default "full"
        The table's count of parameters: S^p (S - 1) for S components, with the exit as one more outcome; or only what
        the observed first-order graph allows.
    penalties : {"standard", "printed"}, default "standard"
        As for `information_criteria`.
    concentration : float, default 1
        Of the Dirichlet prior behind the evidence.

    Returns
    -------
    OrderSelection

    Examples
    --------
    >>> import bayes_srgm as bs
    >>> traces = bs.Traces([["a", "hub", "x"], ["b", "hub", "y"]] * 50)
    >>> bs.select_order(traces).recommended
    2
    """
    top, size = check_whole("max_order", max_order, 0, limits.ORDER), len(traces.components)
    check_choice("counting", counting, COUNTINGS)
    if not absorbing and traces.lengths.max() <= top:
        raise InputError(
            f"No sequence is longer than max_order = {top}, so there is nothing to score. Lower max_order."
        )
    outcomes = size + bool(absorbing)
    sums = _Sums(
        Positions.of(traces, top, absorbing), top, size, outcomes, check_number("concentration", concentration, above=0)
    )
    parameters = {
        "full": [size**order * (outcomes - 1) for order in range(top + 1)],
        "graph": sums.graph_parameters(top, absorbing),
    }
    rows = []
    for order, likelihood in enumerate(sums.likelihood.tolist()):
        counts = {
            name: int(k[order]) if k[order] < EXACT_IN_FLOAT else float(k[order]) for name, k in parameters.items()
        }
        row = {"order": order, "log_likelihood": likelihood, "parameters": counts[counting]}
        row |= information_criteria(likelihood, counts[counting], sums.observations, penalties)
        rows.append(
            row
            | {f"parameters_{name}": k for name, k in counts.items()}
            | {"log_evidence": float(sums.evidence[counting][order])}
        )
    for name in CRITERIA:
        for row, delta in zip(rows, deltas_and_weights([row[name] for row in rows])[0], strict=True):
            row[f"delta_{name}"] = float(delta)
    for row, probability in zip(rows, deltas_and_weights(-2 * sums.evidence[counting])[1], strict=True):
        row["probability"] = float(probability)
    recommended, criterion, reason = _recommend(sums, parameters["graph"])
    caveats = list(traces.caveats)
    if recommended == top:
        caveats.append(Caveat("highest_order", f"The best order is the highest tried. Try one above {top}."))
    if not absorbing and (short := int((traces.lengths <= top).sum())):
        text = f"{short} sequence(s) no longer than max_order contribute no observation."
        caveats.append(Caveat("short_sequences", text))
    return OrderSelection(tuple(rows), sums.observations, counting, recommended, criterion, reason, tuple(caveats))
