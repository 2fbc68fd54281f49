"""Tracker exports: one dated record for each defect."""

from __future__ import annotations

import numpy as np

from bayes_srgm.data.calendar import DAY
from bayes_srgm.errors import InputError
from bayes_srgm.readers.defects import binning
from bayes_srgm.readers.defects.binning import SECOND, STEPS, Series, floor
from bayes_srgm.readers.defects.options import ReadOptions
from bayes_srgm.readers.defects.selection import assign_groups, warn_of_strays
from bayes_srgm.readers.tables.dates import read_dates
from bayes_srgm.readers.tables.table import Table
from bayes_srgm.results import Array, plural

FEWEST_FOR_STRAYS = 10  # records
# A date is a stray if so much of the whole span, and so many days, lie between it and the rest.
STRAY_SHARE, STRAY_DAYS = 0.75, 90


def _choose_bin(days: float, timed: bool) -> str:
    return "hour" if timed and days <= 2 else "day" if days <= 120 else "week" if days <= 1100 else "month"


def _warn_of_outliers(table: Table, moments: Array) -> None:
    """A date or two far from all the others stretch the series, and are usually typing errors."""
    ordered = np.sort(moments)
    if len(ordered) >= FEWEST_FOR_STRAYS:
        gaps = np.diff(ordered) / DAY
        at = int(gaps.argmax())
        if gaps[at] > max(STRAY_SHARE * gaps.sum(), STRAY_DAYS) and (at < 2 or at >= len(gaps) - 2):
            flag, stray, edge = (
                ("--since", ordered[at], ordered[at + 1]) if at < 2 else ("--until", ordered[at + 1], ordered[at])
            )
            table.warn(
                "stray_date",
                f"The date {binning.iso(stray, False)} is {gaps[at]:,.0f} days from the others. If it is "
                f"wrong, pass {flag} {binning.iso(edge, False)}.",
            )


def read_records(table: Table, column: int, options: ReadOptions) -> Series:
    name = table.header[column]
    if options.effort_column:
        raise InputError(
            "Effort belongs to intervals, and this file has a record for each defect. Use a table of counts and effort."
        )
    table.keep(map(bool, table.cells(column)), "without a date")
    if not table.rows:
        raise InputError(f"Column {name!r} is empty. Name the column of creation dates with --date-column.")
    if undated := table.left_out.get("without a date"):
        table.warn("undated_records", f"{plural(undated, 'record')} had no date in {name!r} and could not be counted.")
    dates = read_dates(table.cells(column), table.numbers, options.date_order)
    since, until = binning.bounds(options)
    inclusive = 0 * SECOND if ":" in str(options.until) else SECOND
    moments = dates.moments[binning.restrict(table, dates.moments, dates.moments + inclusive, since, until)]
    first, last = moments.min(), moments.max()
    _warn_of_outliers(table, moments)
    warn_of_strays(table)

    days = (
        (floor(last, "D") + DAY if until is None else until) - (floor(first, "D") if since is None else since)
    ) / DAY
    size = options.bin or ("month" if dates.period == "month" else _choose_bin(days, dates.timed))
    unit = "hour" if size == "hour" and dates.timed else "day"
    start = floor(first, "h" if unit == "hour" else "D") if since is None else since
    stop = floor(last, "h" if unit == "hour" else "D") + STEPS[unit] if until is None else until
    edges = binning.bin_edges(start, stop, size)
    names, group = assign_groups(table, options.by) if options.by else ([], np.zeros(len(moments), int))
    index = (np.searchsorted(edges, moments, "right") - 1).clip(max=len(edges) - 2)
    counts = binning.tally(index, group, (len(names) or 1, len(edges) - 1))
    time, counts, calendar = binning.on_calendar(edges, counts, options.working_days, table)

    source = (
        "as --until says"
        if until is not None
        else f"the {unit} of the last record; if testing went on quietly, pass --until"
    )
    table.notes += [
        *dates.notes,
        f"Defects are counted by {size}. Observation ends on {binning.iso(stop - SECOND, unit == 'hour')}, {source}.",
    ]
    dated = {"first": binning.iso(first, dates.timed), "last": binning.iso(last, dates.timed), "bin": size}
    return Series(time, counts, names, f"one record for each defect, dated by {name!r}", {"calendar": calendar}, dated)
