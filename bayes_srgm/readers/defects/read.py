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
    """Read a defect file as one series. Groups are added up.

    Parameters
    ----------
    source : path, str, open file or DataFrame
        A file, "-" for standard input, or the name of a bundled example.
    **options
        Any of the following. Each is also a flag of the commands; the manual's page on input files has more.
    where : str, sequence of str or mapping
        Keep the rows with `COLUMN=VALUE`, or with `COLUMN!=VALUE`.
    since, until : str or date
        The start and the end of observation; without dates, `until` is a time. Quiet time counts as evidence.
    bin : {"hour", "day", "week", "month"}
        The intervals for dated records.
    working_days : bool
        Stop the clock on Saturday and Sunday.
    sheet : str or int
        Of a workbook.
    kind : {"counts", "cumulative", "gaps", "times", "records"}
        What the rows hold.
    time_is : {"ends", "lengths", "starts", "labels"}
        What the time column holds.
    time_column, count_column, date_column, effort_column : str
        The column that plays each part.
    date_order : {"dmy", "mdy", "ymd"}
        Settles dates such as 03/04/2024.
    decimal : {".", ","}
        Settles numbers such as 1,234.
    encoding : str
        Of the text, such as "cp1251".
    empty_as_zero : bool
        Read an empty count as no defects.

    Returns
    -------
    Defects
        Its `reading` says how the file was understood.

    Examples
    --------
    >>> import bayes_srgm as bs
    >>> data = bs.read_defects("paper-minor", until=1000)
    >>> data.total, data.end
    (460, 1000.0)
    """
    return whole_of(read_any(source, **options))


def read_groups(source: Any, by: Any = None, **options: Any) -> Groups:
    """Read a defect file as several series.

    Parameters
    ----------
    source : path, str, open file or DataFrame
        A file, "-" for standard input, or the name of a bundled example.
    by : str or sequence of str, optional
        A column, a list of labels, or `COLUMN=LABEL,LABEL`. By default, the file's own columns of counts.
    **options
        Any of the following. Each is also a flag of the commands; the manual's page on input files has more.
    where : str, sequence of str or mapping
        Keep the rows with `COLUMN=VALUE`, or with `COLUMN!=VALUE`.
    since, until : str or date
        The start and the end of observation; without dates, `until` is a time. Quiet time counts as evidence.
    bin : {"hour", "day", "week", "month"}
        The intervals for dated records.
    working_days : bool
        Stop the clock on Saturday and Sunday.
    sheet : str or int
        Of a workbook.
    kind : {"counts", "cumulative", "gaps", "times", "records"}
        What the rows hold.
    time_is : {"ends", "lengths", "starts", "labels"}
        What the time column holds.
    time_column, count_column, date_column, effort_column : str
        The column that plays each part.
    date_order : {"dmy", "mdy", "ymd"}
        Settles dates such as 03/04/2024.
    decimal : {".", ","}
        Settles numbers such as 1,234.
    encoding : str
        Of the text, such as "cp1251".
    empty_as_zero : bool
        Read an empty count as no defects.

    Returns
    -------
    Groups

    Examples
    --------
    >>> import bayes_srgm as bs
    >>> list(bs.read_groups("five-severities"))
    ['Trivial', 'Minor', 'Major', 'Critical', 'Blocker']
    """
    data = read_any(source, by=by, **options)
    if not isinstance(data, Groups):
        raise InputError("The file has one series. Name the column or the labels that split it, with `by`.")
    return data
