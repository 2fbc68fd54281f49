"""Event logs: a table with one row for each visit, in any order."""

from __future__ import annotations

import numpy as np

from bayes_srgm.data.defects import refuse_rows
from bayes_srgm.data.traces import Traces, encode
from bayes_srgm.data.units import SECONDS
from bayes_srgm.errors import InputError
from bayes_srgm.readers.tables import vocabulary as vocab
from bayes_srgm.readers.tables.dates import read_dates
from bayes_srgm.readers.tables.numerals import read_numbers
from bayes_srgm.readers.tables.table import Table
from bayes_srgm.results import Array

_TRUE, _FALSE = ("1", "true", "yes", "y", "error"), ("", "0", "false", "no", "n", "ok")


def _column(table: Table, given: str | None, names: tuple[str, ...], flag: str) -> int:
    found = table.named(given) if given else [at for name in names for at in table.among(frozenset([name]))]
    if not found:
        raise InputError(
            f"Cannot tell which of {', '.join(map(repr, table.header[:20]))} holds the {flag}. "
            f"Name it with --{flag}-column."
        )
    return found[0]


def _unit(header: str) -> str | None:
    return next((word for word in vocab.key(header).split() if word in SECONDS), None)


def _stamps(table: Table, column: int, date_order: str | None, decimal: str | None) -> tuple[Array, Array, str | None]:
    """Whole parts and fractions apart, since a float cannot hold a date to the microsecond; and the unit."""
    if table.is_numeric(column):
        values = read_numbers(table, column, decimal)
        return values, np.zeros(len(values)), _unit(table.header[column])
    cells = table.full_cells(column)
    dates = read_dates(
        cells if table.is_dated(column) else [f"2000-01-01 {cell}" for cell in cells], table.numbers, date_order
    )
    table.notes += dates.notes
    return dates.moments.astype(np.int64), dates.fractions, "s"


def _errors(table: Table, column: int) -> Array:
    cells = [cell.lower() for cell in table.cells(column)]
    if odd := next((at + 1 for at, cell in enumerate(cells) if cell not in _TRUE + _FALSE), None):
        raise InputError(
            f"Row {table.numbers[odd - 1]}: {cells[odd - 1][:40]!r} in {table.header[column]!r} is "
            "not true or false. Write 1 or 0."
        )
    return np.array([cell in _TRUE for cell in cells])


def traces_from_log(
    table: Table, name: str, run: str | None, component: str | None, date_order: str | None, decimal: str | None
) -> Traces:
    run_at, component_at = (
        _column(table, run, vocab.RUN, "run"),
        _column(table, component, vocab.COMPONENT, "component"),
    )
    for at in table.among(frozenset(["lifecycle transition"]))[:1]:
        if "complete" in (stages := [cell.lower() for cell in table.cells(at)]):
            table.keep((stage in ("complete", "") for stage in stages), "not the completion of an activity")
    runs = encode(table.full_cells(run_at), len(table.rows))[0]
    codes, components = encode(table.full_cells(component_at), len(table.rows))
    keys, durations, unit = [], None, None
    if stamp := table.where(
        lambda name: " ".join(w for w in vocab.key(name).split() if w not in SECONDS) in vocab.STAMP
    ):
        whole, fraction, unit = _stamps(table, stamp[0], date_order, decimal)
        keys += [fraction, whole]
    if position := [at for at in table.among(vocab.POSITION) if table.is_numeric(at)]:
        keys.append(read_numbers(table, position[0], decimal))
    order = np.lexsort([*keys, runs])
    if length := table.where(lambda name: bool(vocab.words(name) & (vocab.LENGTH | {"elapsed", "latency"}))):
        durations, unit = read_numbers(table, length[0], decimal, empty=np.nan), _unit(table.header[length[0]])
        refuse_rows(
            durations < 0, durations, "the duration {} is negative. Correct it, or leave it empty.", table.numbers
        )
        durations = durations[order]
    elif stamp:
        gaps = np.diff(whole[order]) + np.diff(fraction[order])
        durations = np.append(np.where((np.diff(runs[order]) == 0) & (gaps >= 0), gaps, np.nan), np.nan)
        table.notes.append(
            "A visit lasts until the run's next event, so the last visit of a run has no known duration."
        )
    ordering = repr(table.header[(position or stamp)[0]]) if keys else "the order of the rows"
    layout = (
        f"an event log of runs {table.header[run_at]!r} and components {table.header[component_at]!r}, by {ordering}"
    )
    errors = next((_errors(table, at)[order] for at in table.among(vocab.FAILED)), None)
    labels = {"unit": unit, "name": name, "simulated": table.simulated, "reading": table.reading(layout)}
    return Traces.from_codes(components, codes[order], np.bincount(runs), durations, errors, **labels)  # type: ignore[arg-type]
