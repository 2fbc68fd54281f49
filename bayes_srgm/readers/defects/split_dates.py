"""Dates that are spread over columns, such as "Year" and "Month"."""

from __future__ import annotations

import re

from bayes_srgm.readers.tables import vocabulary as vocab
from bayes_srgm.readers.tables.table import Table


def _column_of(table: Table, unit: str, pattern: str) -> int | None:
    for at in table.where(lambda name: vocab.UNITS.get(vocab.key(name)) == unit):
        cells = table.sample(at)
        if cells and all(re.fullmatch(pattern, cell) for cell in cells):
            return at
    return None


def join_split_dates(table: Table) -> None:
    """Add a column "date", if a year and a month or week stand apart and no column has whole dates."""
    year = _column_of(table, "year", r"(19|20)\d\d")
    if year is None or any(map(table.is_dated, range(len(table.header)))):
        return
    month, week = _column_of(table, "month", r"0?[1-9]|1[012]|\D{3,12}"), _column_of(table, "week", r"[0-5]?\d")
    day = _column_of(table, "day", r"[0-3]?\d")
    if month is not None:
        parts, form = (
            [at for at in (year, month, day) if at is not None],
            "{}-{:0>2}-{}" if day is not None else "{1}/{0}",
        )
    elif week is not None and day is None:
        parts, form = [year, week], "{}-W{}"
    else:
        return
    dates = [form.format(*cells) if all(cells) else "" for cells in zip(*map(table.cells, parts), strict=True)]
    table.notes.append(f"The date was put together from {', '.join(repr(table.header[at]) for at in parts)}.")
    table.rows = [(date, *row) for date, row in zip(dates, table.rows, strict=True)]
    table.header = ["date", *table.header]
    table.totals = table.totals and ("", *table.totals)
