"""Tables of counts: one row for each interval, or for each interval and group."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from bayes_srgm.data import limits
from bayes_srgm.data.defects import check_counts, check_series, refuse_rows
from bayes_srgm.errors import InputError
from bayes_srgm.readers.defects import binning
from bayes_srgm.readers.defects.binning import Series
from bayes_srgm.readers.defects.failures import read_failures
from bayes_srgm.readers.defects.layout import Layout
from bayes_srgm.readers.defects.options import ReadOptions
from bayes_srgm.readers.defects.selection import assign_groups
from bayes_srgm.readers.defects.timeline import Periods, dated_periods, interval_ends, numeric_until, unit_of
from bayes_srgm.readers.tables import vocabulary as vocab
from bayes_srgm.readers.tables.numerals import read_numbers
from bayes_srgm.readers.tables.table import Table
from bayes_srgm.results import Array


class _Grid(NamedTuple):
    """Counts by group and interval. `first` is each interval's first row, as an index into the table."""

    counts: Array
    effort: Array | None
    names: list[str]
    first: Array
    cumulative: bool


def _read_column(table: Table, column: int, options: ReadOptions) -> Array:
    values = read_numbers(table, column, options.decimal, whole=True, empty=0 if options.empty_as_zero else None)
    check_counts(values, table.numbers)
    return values


def _set_sum_aside(table: Table, layout: Layout, options: ReadOptions) -> None:
    """A last row with no time is a totals row if it adds up. A labelled one that does not add up gets a warning."""
    column, timed = layout.counts[0], layout.time is not None
    if timed and len(table.rows) > 1 and not table.cells(layout.time or 0)[-1]:
        values = _read_column(table, column, options)
        if values[-1] == values[:-1].sum():
            table.keep([True] * (len(values) - 1) + [False], "totals row")
    stated = table.totals[column].strip() if table.totals and column < len(table.totals) else ""
    if stated.isdigit() and not options.where:
        values = _read_column(table, column, options)
        if int(stated) not in (values.sum(), values[-1]):
            table.warn(
                "totals_row",
                f"The totals row says {stated}, but the rows add up to {values.sum():.0f}. Check for missing rows.",
            )


def _is_cumulative(table: Table, layout: Layout, options: ReadOptions, counts: Array) -> bool:
    name = table.header[layout.counts[0]]
    if options.kind or vocab.is_cumulative(name):
        return options.kind != "counts"
    steps = np.diff(counts)
    if (
        (steps >= 0).all()
        and (steps.sum(0) > 0).sum() >= 2
        and not (vocab.words(name) & vocab.PER_INTERVAL or layout.check or table.simulated)
    ):
        doubt = (
            f"Column {name!r} never falls, so it may be cumulative. Pass --kind cumulative if it "
            "is, or --kind counts if not."
        )
        if counts.shape[1] > 3:
            raise InputError(doubt)
        table.warn("maybe_cumulative", doubt)
    return False


def _gather(table: Table, layout: Layout, options: ReadOptions, when: Array) -> _Grid:
    """Rows that share a time are one interval, if a column of labels tells them apart."""
    _, first, index = np.unique(when, return_index=True, return_inverse=True)
    values = np.array([_read_column(table, column, options) for column in layout.counts])
    names = [table.header[column] for column in layout.counts] if len(values) > 1 else []
    by = options.by if not names else None
    if len(first) < len(when) and not by:
        labels = (at for at in range(len(table.header)) if at != layout.time and not table.is_numeric(at))
        by = next(
            (table.header[at] for at in labels if len(set(zip(index, table.cells(at), strict=True))) == len(when)), None
        )
    group = np.zeros(len(when), int)
    if by and not names:
        names, group = assign_groups(table, by)
    elif len(first) < len(when):
        repeat = int(np.setdiff1d(np.arange(len(when)), first)[0])
        raise InputError(
            f"Row {table.numbers[repeat]}: the time {table.cells(layout.time or 0)[repeat]} "
            "repeats. Add such rows together, "
            "or pass --time-is lengths if the column holds interval lengths."
        )
    limits.check("groups", len(names), limits.GROUPS, "Keep fewer columns of counts.")
    counts = (
        values[:, first] if len(values) > 1 else binning.tally(index, group, (len(names) or 1, len(first)), values[0])
    )
    rows = [table.numbers[at] for at in first]
    if cumulative := _is_cumulative(table, layout, options, counts):
        for running in counts:
            refuse_rows(
                np.diff(running, prepend=0) < 0,
                running,
                "the cumulative count falls, to {}. Correct it, or pass --kind counts.",
                rows,
            )
        counts = np.diff(counts, prepend=0)
    if layout.check is not None and len(first) == len(when):
        stated = _read_column(table, layout.check, options)[first]
        if not np.array_equal(stated, counts.sum(0)):
            clash = (
                f"{table.header[layout.check]!r} is {{}}, which is not what the counts add up to. Correct "
                "it, or choose with --count-column."
            )
            refuse_rows(stated != np.cumsum(counts.sum(0)), stated, clash, rows)
    effort = None
    if layout.effort is not None:
        effort = read_numbers(table, layout.effort, options.decimal)[first]
        effort = np.diff(effort, prepend=0) if vocab.words(table.header[layout.effort]) & vocab.CUMULATIVE else effort
        check_series(np.arange(1.0, len(first) + 1), counts.sum(0), effort, rows)
        table.notes.append(f"The clock is the effort in {table.header[layout.effort]!r}.")
    return _Grid(counts, effort, names, first, cumulative)


def _describe(table: Table, layout: Layout, grid: _Grid, clock: str) -> str:
    columns = ", ".join(repr(table.header[column]) for column in layout.counts)
    kind = "cumulative counts" if grid.cumulative else "counts"
    return f"{kind} in {columns}, {clock}"


def _warn_of_shifts(table: Table, layout: Layout, options: ReadOptions) -> None:
    """Without a time column, nothing tells an empty row from an empty count, or a totals row from an interval."""
    values = _read_column(table, layout.counts[0], options)
    if len(table.header) == 1 and not options.where and (skips := np.flatnonzero(np.diff(table.numbers) > 1)).size:
        table.warn(
            "skipped_row",
            f"Row {table.numbers[skips[0]] + 1} was skipped. If it is an interval without defects, write 0 there.",
        )
    if len(values) > 3 and values[-2] < values[-1] == values[:-1].sum():
        table.warn(
            "totals_row",
            f"Row {table.numbers[-1]} is the sum of the others, and was counted. If it is a totals row, remove it.",
        )


def _undated(table: Table, layout: Layout, options: ReadOptions) -> Series:
    until, name = numeric_until(options), "" if layout.time is None else table.header[layout.time]
    ends, clock = np.arange(1.0, len(table.rows) + 1), "one unit of time for each row"
    if layout.time is None:
        _warn_of_shifts(table, layout, options)
    else:
        cumulative = options.kind == "cumulative" or vocab.is_cumulative(table.header[layout.counts[0]])
        ends, meaning = interval_ends(table, layout.time, options, layout.pysrat, cumulative)
        clock = f"with interval {meaning} in {name!r}"
    if ends[0] == 0 and len(ends) > 1 and not any(_read_column(table, column, options)[0] for column in layout.counts):
        table.keep(np.arange(len(ends)) > 0, "marking time 0")
        ends = ends[1:]
    start = "the time {} is not after the start. Times are interval ends; if they are starts, pass --time-is starts."
    refuse_rows(ends <= 0, ends, start, table.numbers)
    if len(np.unique(ends)) > len(ends) / 2 and not options.by:
        backwards = (
            "time runs backwards, to {}. Sort the rows, or pass --time-is lengths if the column holds interval lengths."
        )
        refuse_rows(np.diff(ends, prepend=0) < 0, ends, backwards, table.numbers)
    grid = _gather(table, layout, options, ends)
    time, counts, effort = ends[grid.first], grid.counts, grid.effort
    if until is not None:
        if until < time[0]:
            raise InputError(
                f"--until {until:g} is before the end of the first interval, {time[0]:g}. Give a later time."
            )
        table.keep(ends <= until, "after --until")
        if until > time[-1]:  # one more interval holds the quiet time
            time, counts = np.append(time, until), np.pad(counts, ((0, 0), (0, 1)))
            effort = None if effort is None else np.append(effort, 0)
        else:
            kept = time <= until
            time, counts = time[kept], counts[:, kept]
            effort = None if effort is None else effort[kept]
    return Series(time, counts, grid.names, _describe(table, layout, grid, clock), unit_of(name), {}, effort)


def _dated(table: Table, layout: Layout, options: ReadOptions, periods: Periods) -> Series:
    grid = _gather(table, layout, options, periods.ends)
    since, until = binning.bounds(options)
    kept = binning.restrict(table, periods.starts, periods.ends, since, until)[grid.first]
    starts, ends = periods.starts[grid.first][kept], periods.ends[grid.first][kept]
    columns = np.vstack([grid.counts, *([] if grid.effort is None else [grid.effort])])[:, kept]
    stop = until if until is not None and until > periods.ends.max() else ends[-1]
    edges = np.unique(np.concatenate([starts[: 1 if grid.cumulative else None], ends, [stop]]))
    missing = int((starts[1:] > ends[:-1]).sum())
    if missing and not grid.cumulative:
        table.notes.append(f"The dates skip {missing} stretch(es) of time, which count as having no defects.")
    if options.bin:
        edges = binning.bin_edges(starts[0], stop, options.bin)
        if (np.searchsorted(edges, starts, "right") != np.searchsorted(edges, ends)).any():
            raise InputError(
                f"The file's intervals do not fit into {options.bin}s, and counts cannot be split. Leave --bin out."
            )
    index = np.searchsorted(edges, ends) - 1
    spread = np.array([np.bincount(index, row, len(edges) - 1) for row in columns])
    time, spread, calendar = binning.on_calendar(edges, spread, options.working_days, table)
    counts, effort = (spread, None) if grid.effort is None else (spread[:-1], spread[-1])
    timed = bool((starts != binning.floor(starts, "D")).any())
    table.notes.append(f"Observation ends on {binning.iso(stop - binning.SECOND, timed)}.")
    dated = {
        "first": binning.iso(starts[0], timed),
        "last": binning.iso(starts[-1], timed),
        "bin": options.bin or periods.name,
    }
    clock = f"dated by {table.header[layout.time or 0]!r}"
    return Series(
        time, counts, grid.names, _describe(table, layout, grid, clock), {"calendar": calendar}, dated, effort
    )


def _with_indicator(table: Table, layout: Layout, options: ReadOptions) -> Series:
    """pysrat's form: `fault` defects within each length of time, and one more at its end if `indicator` is 1."""
    faults, at_end = _read_column(table, layout.counts[0], options), _read_column(table, layout.indicator or 0, options)
    refuse_rows(at_end > 1, at_end, "the indicator is {}. It must be 0 or 1.", table.numbers)
    if not faults.any():
        return read_failures(table, layout.time or 0, options, at_end == 1)
    if at_end.any():
        table.notes.append("Failures at the ends of intervals were added to those intervals' counts.")
    lengths = read_numbers(table, layout.time or 0, options.decimal)
    refuse_rows(lengths < 0, lengths, "the interval's length is {}. Lengths cannot be negative.", table.numbers)
    time, index = np.unique(np.cumsum(lengths), return_inverse=True)
    return Series(
        time, np.bincount(index, faults + at_end)[None], [], "pysrat's counts, with interval lengths in 'time'", {}, {}
    )


def read_counts(table: Table, layout: Layout, options: ReadOptions) -> Series:
    if layout.indicator is not None:
        return _with_indicator(table, layout, options)
    _set_sum_aside(table, layout, options)
    if layout.time is not None and layout.dated:
        return _dated(table, layout, options, dated_periods(table, layout.time, options))
    return _undated(table, layout, options)
