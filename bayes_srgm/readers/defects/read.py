"""Reading a defect file of any supported form."""

from __future__ import annotations

from dataclasses import fields
from typing import Any

from bayes_srgm.data.defects import MIN_INTERVALS, Defects
from bayes_srgm.data.examples import locate
from bayes_srgm.data.groups import Groups, whole_of
from bayes_srgm.errors import InputError, check_keys
from bayes_srgm.readers.defects.counts import read_counts
from bayes_srgm.readers.defects.failures import read_failures
from bayes_srgm.readers.defects.layout import detect_layout
from bayes_srgm.readers.defects.options import ReadOptions
from bayes_srgm.readers.defects.records import read_records
from bayes_srgm.readers.defects.selection import apply_filters
from bayes_srgm.readers.tables.sources import load_table
from bayes_srgm.readers.tables.text import name_of


def read_any(source: Any, **options: Any) -> Defects | Groups:
    """`Groups` if `by` is given or the file has groups of its own, otherwise `Defects`."""
    options = check_keys("the reading options", options, [option.name for option in fields(ReadOptions)])
    settings = ReadOptions(**options)
    table = load_table(locate(source), settings.sheet, settings.encoding)
    layout = detect_layout(table, settings)
    apply_filters(table, settings.where)
    if layout.form == "counts":
        series = read_counts(table, layout, settings)
    else:
        series = (read_records if layout.form == "records" else read_failures)(table, layout.time or 0, settings)
    rows = f"rows {table.numbers[0]} to {table.numbers[-1]}"
    if not series.counts.any():
        raise InputError(f"No defects: every count in {rows} is 0. A growth model needs some; check the column.")
    if layout.form != "records" and len(series.time) < MIN_INTERVALS:
        raise InputError(
            f"Too few intervals: {rows} give {len(series.time)}, and at least {MIN_INTERVALS} are needed. "
            "Add more, or shorter, intervals."
        )
    reading = table.reading(series.layout, **series.dated)
    labels = {"name": name_of(source), "simulated": table.simulated, "reading": reading, **series.labels}
    parts = [Defects(series.time, counts, series.effort, **labels) for counts in series.counts]
    if len(set(series.groups)) < len(series.groups):
        raise InputError(f"Two columns of counts share a name, among {', '.join(series.groups)}. Rename one.")
    return Groups(dict(zip(series.groups, parts, strict=True))) if series.groups else parts[0]


def read_defects(source: Any, **options: Any) -> Defects:
    """Read a path, a bundled example's name, "-", an open file or a DataFrame. Groups are added up.

    The options are the command line's, such as `where="Type=Bug"`, `until="2024-06-30"` or `bin="week"`; see
    docs/input-files.md. `.reading` of the result says how the file was understood.
    """
    return whole_of(read_any(source, **options))


def read_groups(source: Any, by: Any = None, **options: Any) -> Groups:
    """As `read_defects`, split by a column, by a list of labels, or by the file's own columns of counts."""
    data = read_any(source, by=by, **options)
    if not isinstance(data, Groups):
        raise InputError("The file has one series. Name the column or the labels that split it, with `by`.")
    return data
