"""Spans out of a table that has the ids of their parents."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from bayes_srgm.data.units import SECONDS
from bayes_srgm.readers.tables import vocabulary as vocab
from bayes_srgm.readers.tables.numerals import is_blank
from bayes_srgm.readers.traces.columns import ENDS, STARTS, Columns, Stamps
from bayes_srgm.readers.traces.event_log import column_for
from bayes_srgm.readers.traces.span import Span
from bayes_srgm.readers.traces.spans import Spans

PARENTS = ("parent span id", "parent id", "parent", "parentspanid", "parentid", "parent span", "pid")
_IDS = ("span id", "spanid", "context span id", "id", "span")
_SERVICES = ("service name", "servicename", "service", "resource service name", "cmdb id", *vocab.COMPONENT, "name")
_OPERATIONS = ("operation name", "operationname", "operation", "span name", "name")


def has_parents(columns: Columns) -> bool:
    return bool(columns.table.among(frozenset(PARENTS))) and columns.find(_IDS) is not None


def _nanoseconds(stamps: Stamps, unit: str) -> list[int]:
    """From the earliest."""
    origin = Stamps(stamps.whole.min(), 0 * stamps.fraction, unit)
    return np.round(stamps.since(origin) * (SECONDS[unit] * 1e9)).astype(np.int64).tolist()


def _times(columns: Columns, spans: Spans) -> tuple[Sequence[int | None], Sequence[int | None]]:
    """Each span's start and duration in nanoseconds, where they are known."""
    unknown: list[int | None] = [None] * len(columns.table.rows)
    start_at, end_at = columns.find(STARTS), columns.find(ENDS)
    starts = None if start_at is None else columns.stamps(start_at)
    lengths, unit = columns.durations() or (None, None)
    if unit is None and starts is not None and end_at is not None:
        lengths, unit = columns.stamps(end_at).since(starts), starts.unit
    if unit is None and lengths is not None:
        spans.notes.append("The durations have no unit, and were not used. Name it in the header, as in 'duration_ms'.")
    began = unknown if starts is None else [*_nanoseconds(starts, starts.unit or unit or "ms")]
    if lengths is None or unit is None:
        return began, unknown
    spans.unit = unit
    return began, [None if np.isnan(length) else round(length * SECONDS[unit] * 1e9) for length in lengths]


def add_span_table(spans: Spans, columns: Columns, run: str | None, component: str | None) -> None:
    table = columns.table
    traces = table.full_cells(column_for(table, run, (*vocab.RUN, "context trace id"), "run"))
    ids, parents = table.full_cells(columns.find(_IDS) or 0), table.cells(table.among(frozenset(PARENTS))[0])
    services = table.cells(column_for(table, component, _SERVICES, "component"))
    operations = [""] * len(ids) if (at := columns.find(_OPERATIONS)) is None else table.cells(at)
    errors = columns.errors()
    starts, durations = _times(columns, spans)
    spans.has_errors = errors is not None
    spans.add(
        "a table of",
        (
            Span(
                trace=traces[row],
                id=ids[row],
                parent=None if is_blank(parents[row]) or parents[row] in ("root", "-1", ids[row]) else parents[row],
                service=services[row] or None,
                operation=operations[row] or None,
                start=starts[row],
                duration=durations[row],
                error=errors is not None and bool(errors[row]),
            )
            for row in range(len(ids))
        ),
    )
    spans.left_out += table.left_out
    spans.notes += table.notes
    spans.simulated = table.simulated
