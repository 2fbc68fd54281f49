"""Event logs: a table with a row for each visit, or for each stage of one, in any order."""

from __future__ import annotations

from collections import defaultdict, deque
from typing import NamedTuple

import numpy as np

from bayes_srgm.data.traces import Traces, encode
from bayes_srgm.errors import InputError
from bayes_srgm.readers.tables import vocabulary as vocab
from bayes_srgm.readers.tables.numerals import read_numbers
from bayes_srgm.readers.tables.table import Table
from bayes_srgm.readers.traces.columns import ENDS, STARTS, Columns, Stamps
from bayes_srgm.results import Array, plural

_STAGES = frozenset(["lifecycle transition", "lifecycle", "transition"])
_ABORTS = ("ate_abort", "pi_abort", "abort", "aborted", "abort_activity", "abort_case")


class _Visits(NamedTuple):
    """The rows at which each visit begins and ends, in order. They are the same row if the log has only one."""

    first: Array
    last: Array


def column_for(table: Table, given: str | None, names: tuple[str, ...], flag: str) -> int:
    found = table.named(given) if given else [at for name in names for at in table.among(frozenset([name]))]
    if not found:
        raise InputError(
            f"Cannot tell which of {', '.join(map(repr, table.header[:20]))} holds the {flag}. "
            f"Name it with --{flag}-column."
        )
    return found[0]


def _stages(table: Table) -> list[str] | None:
    """Each row's stage, if the log tells them apart. Rows that neither begin nor end a visit are left out."""
    for column in table.among(_STAGES)[:1]:
        ending = ("complete", "", *_ABORTS)
        if {"complete", *_ABORTS} & {cell.lower() for cell in table.cells(column)}:
            wanted = (cell.lower() in ("start", *ending) for cell in table.cells(column))
            table.keep(wanted, "neither the start nor the end of an activity")
            return [cell.lower() for cell in table.cells(column)]
    return None


def _paired(table: Table, order: Array, runs: Array, codes: Array, stages: list[str]) -> _Visits:
    """Each end goes with the earliest start of its activity that is still open."""
    first: list[int] = []
    last: list[int] = []
    still_open: dict[tuple[int, int], deque[int]] = defaultdict(deque)
    for row in order:
        waiting = still_open[runs[row], codes[row]]
        if stages[row] != "start" and waiting:
            last[waiting.popleft()] = row
            continue
        if stages[row] == "start":
            waiting.append(len(first))
        first.append(row)
        last.append(row)
    if unfinished := sum(map(len, still_open.values())):
        table.warn(
            "unfinished_visits",
            f"{plural(unfinished, 'visit')} started and never ended. They count as visits, and not as failures; if "
            "they failed, give them an 'ate_abort'.",
        )
    return _Visits(np.array(first), np.array(last))


def _between_events(stamps: Stamps, runs: Array, marks_ends: bool, table: Table) -> Array:
    """The durations of visits that have one time each: that of their start, or of their end."""
    gaps = stamps.take(np.arange(1, len(runs))).since(stamps.take(np.arange(len(runs) - 1)))
    gaps = np.where((np.diff(runs) == 0) & (gaps >= 0), gaps, np.nan)
    if marks_ends:
        table.notes.append("A visit lasts from the completion before it, so a run's first has no known duration.")
        return np.append(np.nan, gaps)
    table.notes.append("A visit lasts until the run's next event, so the last visit of a run has no known duration.")
    return np.append(gaps, np.nan)


def _durations(
    columns: Columns, visits: _Visits, runs: Array, stamps: Stamps | None, has_stages: bool
) -> tuple[Array | None, str | None]:
    if given := columns.durations():
        return given[0][visits.last], given[1]
    if stamps is None:
        return None, None
    start_at, end_at = columns.find(STARTS), columns.find(ENDS)
    if end_at is None and start_at is not None and "start" in vocab.key(columns.table.header[start_at]):
        end_at = columns.find(("time timestamp",))  # as pm4py writes a log of intervals
    if end_at is not None and start_at is not None:
        lengths = columns.stamps(end_at).since(stamps)[visits.last]
    elif (visits.first != visits.last).any():
        lengths = stamps.take(visits.last).since(stamps.take(visits.first))
        lengths = np.where(visits.first != visits.last, lengths, np.nan)
    else:
        lengths = _between_events(
            stamps.take(visits.first), runs[visits.first], has_stages or start_at is None, columns.table
        )
    return np.where(lengths >= 0, lengths, np.nan), stamps.unit


def traces_from_log(columns: Columns, name: str, run: str | None, component: str | None) -> Traces:
    table = columns.table
    run_at = column_for(table, run, vocab.RUN, "run")
    component_at = column_for(table, component, vocab.COMPONENT, "component")
    stages = _stages(table)
    runs = encode(table.full_cells(run_at), len(table.rows))[0]
    codes, components = encode(table.full_cells(component_at), len(table.rows))
    time_at = columns.find(STARTS + ENDS)
    stamps = None if time_at is None else columns.stamps(time_at)
    keys = [] if stamps is None else [stamps.fraction, stamps.whole]
    position_at = next((at for at in table.among(vocab.POSITION) if table.is_numeric(at)), None)
    if position_at is not None:
        keys.append(read_numbers(table, position_at, columns.decimal))
    order = np.lexsort([*keys, runs])
    visits = _paired(table, order, runs, codes, stages) if stages else _Visits(order, order)
    durations, unit = _durations(columns, visits, runs, stamps, stages is not None)

    errors = columns.errors()
    if stages and any(stage in _ABORTS for stage in stages):
        errors = np.isin(stages, _ABORTS) | (False if errors is None else errors)
        table.notes.append("An aborted activity is an error, and fails its run.")
    if errors is not None:
        errors = errors[visits.first] | errors[visits.last]
    ordered_by = time_at if position_at is None else position_at
    ordering = "the order of the rows" if ordered_by is None else repr(table.header[ordered_by])
    layout = (
        f"an event log of runs {table.header[run_at]!r} and components {table.header[component_at]!r}, by {ordering}"
    )
    return Traces.from_codes(
        components,
        codes[visits.first],
        np.bincount(runs[visits.first]),
        durations,
        errors,
        unit=unit,
        name=name,
        simulated=table.simulated,
        reading=table.reading(layout),
    )
