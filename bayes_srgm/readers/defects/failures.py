"""Tables of failure times, or of the gaps between failures."""

from __future__ import annotations

import numpy as np

from bayes_srgm.data.defects import check_failure_times, refuse_rows
from bayes_srgm.errors import InputError
from bayes_srgm.readers.defects.binning import Series, tally
from bayes_srgm.readers.defects.options import ReadOptions
from bayes_srgm.readers.defects.selection import assign_groups
from bayes_srgm.readers.defects.timeline import numeric_until, unit_of
from bayes_srgm.readers.tables import vocabulary as vocab
from bayes_srgm.readers.tables.numerals import read_numbers
from bayes_srgm.readers.tables.table import Table
from bayes_srgm.results import Array


def _guess_kind(table: Table, column: int, values: Array) -> str:
    name = vocab.key(table.header[column])
    if name in vocab.FAILURE_TIMES:
        return "times"
    if name in vocab.GAPS or values[-1] < 0:
        return "gaps"
    raise InputError(
        f"The one column of numbers ({table.header[column]!r}) could hold counts, gaps "
        "between failures or failure times. "
        "Say which with --kind counts, --kind cumulative, --kind gaps or --kind times."
    )


def read_failures(table: Table, column: int, options: ReadOptions, failed: Array | None = None) -> Series:
    """`failed` says which gaps end in a failure; by default all do but a negative last one, which is quiet time."""
    values = read_numbers(table, column, options.decimal)
    kind = "gaps" if failed is not None else options.kind or _guess_kind(table, column, values)
    failed = np.append(np.ones(len(values) - 1, bool), values[-1] >= 0) if failed is None else failed
    if kind == "gaps":
        values[-1] = abs(values[-1])
        refuse_rows(
            values < 0, values, "the gap {} is negative. Only the last may be, for failure-free time.", table.numbers
        )
        values = np.cumsum(values)
    check_failure_times(values, table.numbers)
    end = numeric_until(options) or values[-1]
    table.keep(inside := values <= end, "after --until")
    if not (failed := failed[inside]).any():
        raise InputError("No defects: no failure lies within the observation. Check the file and --until.")
    names, group = assign_groups(table, options.by) if options.by else ([], np.zeros(len(failed), int))
    times = values[inside][failed]
    time = np.unique(np.append(times, end))
    counts = tally(np.searchsorted(time, times), group[failed], (len(names) or 1, len(time)))
    quiet = "" if end > times[-1] else ", the last failure; if testing went on quietly, pass --until"
    table.notes.append(f"Observation ends at {end:,.10g}{quiet}.")
    layout = f"{'gaps between failures' if kind == 'gaps' else 'failure times'} in {table.header[column]!r}"
    return Series(time, counts, names, layout, {"exact": True, **unit_of(table.header[column])}, {})
