"""Whether an export holds each of its records, and only once."""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable, Sequence
from typing import NamedTuple

from bayes_srgm.readers.defects.rows.selection import values_under
from bayes_srgm.readers.tables import vocabulary as vocab
from bayes_srgm.readers.tables.table import Table
from bayes_srgm.results import plural


class Cap(NamedTuple):
    """Sizes at which a tracker stops unless told otherwise. `headers` tell its exports from the others."""

    tracker: str
    headers: tuple[str, ...]
    exports: tuple[int, ...]
    pages: tuple[int, ...]


CAPS = (
    Cap("Redmine", ("#", "tracker"), (500,), (25, 100)),
    Cap("Bugzilla", ("bug id", "creation ts", "creation time"), (500, 10_000), ()),
    Cap("GitLab", ("iid",), (), (20, 100)),
    Cap("Azure DevOps", ("system created date", "work item type"), (20_000,), (200,)),
    Cap("Jira", ("issue key", "issuetype", "key"), (1000,), (50, 100)),
    Cap("GitHub", ("number", "html url"), (1000,), (30, 100)),
)
USUAL_CAPS = (500, 1000, 10_000)
_REMEDY = "Export the rest too: several files can be read as one."
_IDS_ACROSS_PROJECTS = ("html url", "web url", "url", "issue key", "key")


def _id_column(table: Table) -> int | None:
    preferred = [at for name in _IDS_ACROSS_PROJECTS for at in table.among(frozenset([name]))]
    named = table.among(vocab.IDENTIFIER) + table.where(lambda name: name == "#")
    for at in preferred + named:
        if len(set(table.sample(at))) >= max(len(table.sample(at)) / (2 * table.files + 1), 1):
            return at
    return None


def _keep_latest(table: Table, identities: Sequence[Hashable], reason: str) -> None:
    last = {identity: at for at, identity in enumerate(identities)}
    table.keep([last[identity] == at for at, identity in enumerate(identities)], reason)


def drop_overlap(table: Table) -> None:
    """Of rows that are alike in every cell, keep as many as the one file with the most of them has."""
    if table.files > 1:
        seen: Counter[tuple[str, Sequence[str]]] = Counter()
        identities = []
        for number, row in zip(table.numbers, table.rows, strict=True):
            place = getattr(number, "file", ""), row
            seen[place] += 1
            identities.append((row, seen[place]))
        _keep_latest(table, identities, "also in another file")


def drop_repeats(table: Table, date: int) -> None:
    """A record is one that came before if it has the same id, date and title. In a hand-kept log, ids do get reused."""
    column = _id_column(table)
    if column is None:
        drop_overlap(table)
        return
    names = [cell for cell in table.cells(column) if cell]
    if len(set(names)) == len(names) == len(table.rows):
        return
    drop_overlap(table)
    is_one_list = table.files == 1 and len(table.extents) <= 1
    compared = range(len(table.header)) if is_one_list and not table.among(vocab.TITLE) else table.among(vocab.TITLE)
    cells = values_under(table, [column, date, *compared])
    before = len(table.rows)
    _keep_latest(table, [own if own[0] else at for at, own in enumerate(cells)], "repeating a record")
    if is_one_list and before > len(table.rows):
        table.warn(
            "repeated_records",
            f"The {table.header[column]} and the date of {plural(before - len(table.rows), 'row')} repeat another's, "
            "and each record was counted once.",
        )
    names = [cell for cell in table.cells(column) if cell]
    if repeats := len(names) - len(set(names)):
        table.warn(
            "repeated_records",
            f"{plural(repeats, 'record')} repeat an earlier {table.header[column]}, but differ from its record. They "
            "are counted; check for overlapping exports.",
        )


def _cap_reached(table: Table) -> str | None:
    """The cap in words, if every file or page has just as many records as some tracker gives at most."""
    sizes = {extent.records for extent in table.extents}
    if len(sizes) != 1:
        return None
    size, is_page = sizes.pop(), all(extent.is_page for extent in table.extents)
    headers = {vocab.key(name) or name for name in table.header}
    for cap in CAPS:
        if headers & set(cap.headers) and size in cap.exports + (cap.pages if is_page else ()):
            return f"exactly {size:,} records, which is {cap.tracker}'s default cap"
    return f"exactly {size:,} records, which is the default cap of several trackers" if size in USUAL_CAPS else None


def warn_if_incomplete(table: Table) -> None:
    """Call it once repeats are dropped, and before any other row is."""
    holds = "The file holds" if table.files == 1 else "The files hold"
    total = max((extent.total or 0 for extent in table.extents), default=0)
    said = [extent.has_more for extent in table.extents if extent.has_more is not None]
    if total > len(table.rows):
        table.warn("incomplete_export", f"{holds} {len(table.rows):,} of the export's {total:,} records. {_REMEDY}")
    elif total:
        return
    elif said and all(said):
        table.warn("incomplete_export", f"{holds} {len(table.rows):,} records of an export that has more. {_REMEDY}")
    elif not said and (cap := _cap_reached(table)):
        each = "The file holds" if len(table.extents) == 1 else "Every file or page holds"
        table.warn("export_cap", f"{each} {cap}, so the export may be cut short. Compare it with the tracker's count.")
