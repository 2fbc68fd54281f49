"""What kind of table this is, and which column plays which part."""

from __future__ import annotations

from dataclasses import dataclass, field

from bayes_srgm.errors import InputError
from bayes_srgm.readers.defects.options import ReadOptions
from bayes_srgm.readers.tables import vocabulary as vocab
from bayes_srgm.readers.tables.table import Table

MOST_LISTED, LONGEST_NAME = 20, 40  # columns in a message, and characters of each


@dataclass
class Layout:
    """`form` is "records", "failures" or "counts". `check` is a column of totals that the counts must match."""

    form: str
    time: int | None
    dated: bool = False
    counts: list[int] = field(default_factory=list)
    check: int | None = None
    effort: int | None = None
    indicator: int | None = None
    pysrat: bool = False


def _listing(table: Table, columns: list[int] | range) -> str:
    listed = ", ".join(repr(table.header[at][:LONGEST_NAME]) for at in columns[:MOST_LISTED])
    return f"{listed}, …" if len(columns) > MOST_LISTED else listed


def _one(table: Table, columns: list[int], what: str, flag: str) -> int | None:
    distinct = [
        at
        for rank, at in enumerate(columns[:MOST_LISTED])
        if all(table.cells(at) != table.cells(other) for other in columns[:rank])
    ]
    if len(distinct) > 1:
        raise InputError(f"Several columns could hold {what}: {_listing(table, distinct)}. Choose one with {flag}.")
    return distinct[0] if distinct else None


def _given(table: Table, name: str | None) -> int | None:
    return None if name is None else table.named(name)[0]


def _date_column(table: Table, tracker: bool) -> int | None:
    """The date on which defects were found. Any other date in a tracker export is refused."""
    header = [vocab.words(name) for name in table.header]
    dated = [at for at in range(len(header)) if table.is_dated(at)]
    created = [at for at, own in enumerate(header) if own & vocab.CREATED and not own & vocab.NOT_CREATED]
    serial = [
        at for at in created if tracker and table.is_numeric(at) and all(len(cell) >= 5 for cell in table.sample(at))
    ]
    if found := [at for at in created if at in dated] or serial:
        return min(found, key=lambda at: (not any(word.startswith("creat") for word in header[at]), len(header[at])))
    plain = [
        at
        for at, own in enumerate(header)
        if own and own <= vocab.DATE | vocab.TIME | {"start", "starting", "ending", "of"}
    ]
    plain = [
        at for at in plain if (at in dated or header[at] <= vocab.DATE) and not (tracker and "start" in header[at])
    ]
    if plain:
        return min(plain, key=lambda at: not header[at] & vocab.DATE)
    if dated and (tracker or any(header[at] & vocab.NOT_CREATED for at in dated)):
        raise InputError(
            f"There is no creation date, only {_listing(table, dated)}, which may not say when a defect was found. "
            "Export the Created (or Opened) column, or name the column to use with --date-column."
        )
    return _one(table, dated, "the date", "--date-column") if dated else next((at for at in created if tracker), None)


def _group_columns(table: Table, options: ReadOptions, spare: list[int], timed: bool) -> list[int]:
    """Columns of counts with names of their own: one for each group, or a single one."""
    if options.by and len(listed := options.by.split(",") if isinstance(options.by, str) else list(options.by)) > 1:
        return [table.named(name)[0] for name in listed]
    severities = [at for at in spare if vocab.words(table.header[at]) & vocab.SEVERITIES]
    plain = [at for at in spare if not vocab.words(table.header[at]) & vocab.METRIC]
    if len(severities) > 1:
        return plain
    if timed and plain == spare and table.has_header:
        if len(spare) > 1:
            table.warn(
                "guessed_groups",
                f"The columns {_listing(table, spare)} were taken as the counts of groups, and "
                "added up. If only one holds "
                "defects, name it with --count-column.",
            )
        return spare
    return []


def _time_column(table: Table, taken: list[int]) -> int | None:
    named = [at for at in table.where(vocab.is_time) if at not in taken]
    if len(named) > 1:  # beside another time column, "hours" or "test time" is effort
        named = [
            at for at in named if not vocab.words(table.header[at]) & (vocab.METRIC | {"execution", "cpu"})
        ] or named
    lengths = table.where(vocab.is_length)
    return _one(table, lengths or [at for at in named if table.is_numeric(at)] or named, "the time", "--time-column")


def _headerless(table: Table, options: ReadOptions) -> Layout | None:
    filled = [at for at in range(len(table.header)) if table.sample(at)]
    if len(filled) == 1 and table.is_dated(filled[0]):
        return Layout("records", filled[0])
    if len(filled) == 2 and table.is_numeric(filled[1]) and options.kind in (None, "counts", "cumulative"):
        table.notes.append("There is no header: the first column was taken as the time and the second as the count.")
        return Layout("counts", filled[0], table.is_dated(filled[0]), filled[1:])
    return None


def detect_layout(table: Table, options: ReadOptions) -> Layout:
    time, count, date = (
        _given(table, name) for name in (options.time_column, options.count_column, options.date_column)
    )
    if not table.has_header and time is count is date is None and (layout := _headerless(table, options)):
        return layout
    numeric = [at for at in range(len(table.header)) if table.is_numeric(at)]
    tracker = bool(table.among(vocab.TITLE | vocab.OUTCOME | vocab.IDENTIFIER - {"fn"}))
    if time is not None and table.is_dated(time):
        date = time
    elif time is None and date is None:
        date = _date_column(table, tracker)

    def usable(columns: list[int]) -> list[int]:
        if date is not None and table.among(vocab.TITLE):  # records with titles: "Found In" is a build, not a count
            return [at for at in columns if vocab.key(table.header[at]) in ("count", "defects") and at in numeric]
        numbering = table.among(vocab.SINGULAR) if date is not None and tracker else []
        return [
            at
            for at in columns
            if at not in (time, date, *numbering)
            and (at in numeric or not (tracker or (date is not None and table.sample(at))))
        ]

    counts, totals = usable(table.where(vocab.is_count)), usable(table.where(vocab.is_cumulative))
    counts = [at for at in counts if vocab.key(table.header[at]) != "n"] or counts
    effort = _given(table, options.effort_column)
    effort = next(iter(table.among(vocab.EFFORT)), None) if effort is None else effort
    numbering = table.among(vocab.IDENTIFIER | {"", "index", "unnamed 0"}) if len(table.header) > 1 else []
    spare = [at for at in numeric if at not in (time, date, effort, *counts, *totals, *numbering)]

    if date is not None and (
        options.kind == "records"
        or (count is None and not counts and not options.kind and (tracker or not (spare or totals)))
    ):
        return Layout("records", date)
    failures = table.among(vocab.FAILURE_TIMES) + table.among(vocab.GAPS)
    lone = spare if len(spare) == 1 and date is None and count is None and not counts and not totals else []
    if options.kind in ("gaps", "times") or (not options.kind and count is None and (failures or lone)):
        preferred = table.among(vocab.GAPS) if options.kind == "gaps" else []
        chosen = next(iter([at for at in (time, count) if at is not None] + preferred + failures + lone), None)
        if chosen is None:
            raise InputError(
                f"Name the column of {options.kind} with --time-column. The columns are {_listing(table, numeric)}."
            )
        if (indicator := table.among(vocab.INDICATOR)) and not failures:
            raise InputError(
                f"The file has {_listing(table, indicator)} but no 'fault'. Add that column, with 0 in every row."
            )
        return Layout("failures", chosen)

    if date is None and time is None:
        time = _time_column(table, [at for at in (count, effort, *counts, *totals) if at is not None])
    layout = Layout("counts", time if date is None else date, date is not None, effort=effort)
    spare = [at for at in spare if at not in (layout.time, count)]
    _choose_counts(table, options, layout, count, counts, totals, spare)
    _finish(table, options, layout, [at for at in spare if at not in layout.counts])
    return layout


def _choose_counts(
    table: Table,
    options: ReadOptions,
    layout: Layout,
    count: int | None,
    counts: list[int],
    totals: list[int],
    spare: list[int],
) -> None:
    if count is not None:
        layout.counts = [count]
        return
    total = _one(table, totals, "the cumulative count", "--count-column")
    if counts and not (options.kind == "cumulative" and totals):
        layout.counts, layout.check = [_one(table, counts, "the counts", "--count-column") or 0], total
    elif len(groups := _group_columns(table, options, spare, layout.time is not None)) > 1 or (
        groups and total is None
    ):
        layout.counts, layout.check = groups, total
    elif total is not None:
        layout.counts = [total]
    elif options.kind and len(spare) == 1:
        layout.counts = spare
    else:
        raise InputError(
            "Cannot tell which column holds the defects among "
            f"{_listing(table, range(len(table.header)))}. Name the counts "
            "with --count-column (and --time-column), or a tracker's creation date with --date-column."
        )


def _finish(table: Table, options: ReadOptions, layout: Layout, unused: list[int]) -> None:
    keys = [vocab.key(table.header[at]) for at in (layout.time, layout.counts[0]) if at is not None]
    layout.pysrat = keys == ["time", "fault"] and not layout.dated
    if layout.pysrat and (indicator := table.among(vocab.INDICATOR | {"type"})) and table.is_numeric(indicator[0]):
        layout.indicator = indicator[0]
        unused = [at for at in unused if at != layout.indicator]
    if layout.time is None and unused and options.time_is != "labels":
        table.warn(
            "no_time_column",
            f"No column was taken as the time. If {_listing(table, unused)} is one, name it with --time-column.",
        )
    elif unused:
        table.notes.append(
            f"Not used: {_listing(table, unused)}. To make a column of test effort the clock, pass --effort-column."
        )
