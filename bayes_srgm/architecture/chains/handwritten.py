"""Chains written by hand: checked, and expanded to the histories that a run can reach."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from bayes_srgm.architecture.chains.tables import EXIT, ChainTables
from bayes_srgm.caveats import Caveat
from bayes_srgm.data import limits
from bayes_srgm.errors import InputError, check_number

History = tuple[Any, ...]
MOST_HISTORIES = 1_000_000


def _history(key: Any) -> History:
    return key if isinstance(key, tuple) else (key,)


def _label(history: History) -> str:
    return repr(" > ".join(map(str, history))) if history else "the start"


def _checked_row(history: History, row: Any) -> dict[Any, float]:
    if not isinstance(row, Mapping):
        raise InputError(
            f"The transitions from {_label(history)} must map next components to probabilities; got {row!r}."
        )
    values = {
        name: check_number(f"The probability from {_label(history)} to {name!r}", p, least=0, most=1)
        for name, p in row.items()
    }
    if abs(sum(values.values()) - 1) > 1e-6:
        raise InputError(
            f"The transitions from {_label(history)} add up to {sum(values.values()):g}, not 1. Give "
            f"the chance of ending as {EXIT!r}."
        )
    return {name: p for name, p in values.items() if p}


def _longest(table: Mapping[History, Any], history: History) -> Any:
    return next((table[history[at:]] for at in range(len(history)) if history[at:] in table), None)


def _check_exit(histories: list[History], edges: list[tuple[int, int, float]]) -> None:
    sources: dict[int, list[int]] = {}
    for source, target, _ in edges:
        sources.setdefault(target, []).append(source)
    leaving, stack = {-1}, [-1]
    while stack:
        fresh = set(sources.get(stack.pop(), ())) - leaving
        leaving |= fresh
        stack += fresh
    if trapped := [history for at, history in enumerate(histories) if at not in leaving and history]:
        raise InputError(
            f"The chain cannot exit from {_label(trapped[-1])}, so a run there never ends. "
            f"Add a transition to {EXIT!r}."
        )


def expand(
    transitions: Mapping[Any, Mapping[Any, float]], start: Any, times: Mapping[Any, float], unit: str | None
) -> ChainTables:
    rows = {_history(key): _checked_row(_history(key), row) for key, row in transitions.items()}
    lasting = {_history(key): check_number(f"The time of {key!r}", value, least=0) for key, value in times.items()}
    order = max(map(len, [*rows, *lasting]), default=1)
    limits.check("components in a history", order, limits.ORDER, "Shorten it.")
    first = _checked_row((), start if isinstance(start, Mapping) else {start: 1})
    histories: list[History] = [()]
    index, edges = {(): 0}, []
    for at, history in enumerate(histories):
        row = _longest(rows, history) if history else first
        if row is None:
            raise InputError(
                f"There are no transitions from {_label(history)}, so the chain cannot exit there. If runs "
                f"end there, give it {EXIT} = 1."
            )
        for name, probability in row.items():
            following = (*history, name)[-order:]
            if name != EXIT and index.setdefault(following, len(histories)) == len(histories):
                histories.append(following)
            edges.append((at, -1 if name == EXIT else index[following], probability))
        limits.check("histories", len(histories), MOST_HISTORIES, "Write a chain of lower order.")
    _check_exit(histories, edges)
    reached = dict.fromkeys(history[-1] for history in histories[1:])
    components = tuple(dict.fromkeys([*(key[-1] for key in rows if key[-1] in reached), *reached]))
    code = {name: at for at, name in enumerate(components)}
    matrix = np.array([[-1] * (order - len(history)) + [code[name] for name in history] for history in histories])
    time = np.array([_longest(lasting, history) for history in histories], float)
    used = {history[at:] for history in histories for at in range(len(history))}
    unused = tuple(
        Caveat("unused_entry", f"No run reaches {_label(key)}, so its entry is not used.")
        for key in {**rows, **lasting}
        if key not in used
    )
    source, target, weight = map(np.array, zip(*edges, strict=True))
    return ChainTables(components, order, matrix, source, target, weight, time, unit, caveats=unused)
