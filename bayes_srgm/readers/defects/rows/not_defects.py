"""Records that are not defects: pull requests, stories and tasks, duplicates and rejected reports."""

from __future__ import annotations

import re
from collections import Counter
from typing import NamedTuple

from bayes_srgm.errors import InputError
from bayes_srgm.readers.defects.rows.selection import items_in, values_under
from bayes_srgm.readers.tables import vocabulary as vocab
from bayes_srgm.readers.tables.numerals import is_blank, rough_number
from bayes_srgm.readers.tables.table import Table
from bayes_srgm.results import plural

MOST_LISTED = 12  # values, in a warning
_ADDRESS = re.compile(r"/(?:pulls?|merge_requests|pull-requests)/(\d{1,12})(?:\.\w+)?/?$")
_OWN_ADDRESS = frozenset(["url", "html url", "web url", "issue url", "link", "permalink"])
_FLAGS = frozenset(["pull request", "is pull request", "ispullrequest", "is pr", "pr"])
_NAMES = frozenset(["pull request", "pullrequest", "pr", "pull", "merge request", "mergerequest"])
_KIND_OF_LABEL = re.compile(r"^(type|kind|t|c|status|resolution|issue) ")  # as in "type: bug" and "kind/feature"


def _addresses_itself(table: Table, column: int) -> list[bool]:
    """Which rows have their own address at a pull request. A bug's link to its fix has another number."""
    found = [_ADDRESS.search(cell) for cell in table.cells(column)]
    name = vocab.key(table.header[column])
    numbering = table.among(frozenset(["number", "iid", "issue number"]))
    if numbering and name not in ("html url", "web url"):
        numbers = map(rough_number, table.cells(numbering[0]))
        return [match is not None and int(match[1]) == own for match, own in zip(found, numbers, strict=True)]
    has_issues = any("/issues/" in cell for cell in table.sample(column))
    is_from_an_api = has_issues or (name.endswith(" url") and name != "pull request url") or "." in table.header[column]
    return [match is not None and is_from_an_api for match in found]


def leave_out_pull_requests(table: Table) -> None:
    for column, name in enumerate(map(vocab.key, table.header)):
        if name in _OWN_ADDRESS or name.startswith("pull request"):
            table.keep([not own for own in _addresses_itself(table, column)], "pull requests")
        if name in _FLAGS:  # true, or the object that GitHub's API gives; "yes" may say that a bug has a fix
            marks = ("true", "1", "yes") if name.startswith("is") else ("true",)
            is_pull = (cell.lower() in marks or cell.startswith("{") for cell in table.cells(column))
            table.keep([not own for own in is_pull], "pull requests")
        elif name == "node id":
            table.keep(
                [not cell.startswith(("PR_", "MDExOlB1bGxSZXF1ZXN0")) for cell in table.cells(column)], "pull requests"
            )
        elif name in vocab.TYPE:
            cells = table.cells(column)
            pulls = {cell for cell in set(cells) if vocab.key(cell) in _NAMES}
            table.keep([cell not in pulls for cell in cells] if pulls else [], "pull requests")
    if not table.rows:
        raise InputError("Every record is a pull request. Export issues instead.")


class Stray(NamedTuple):
    """Why a record seems to be no defect."""

    column: str
    value: str


def _plain(value: str) -> str:
    return _KIND_OF_LABEL.sub("", vocab.key(value))


def _is_bug(value: str) -> bool:
    return vocab.mentions(value, vocab.BUGS | vocab.LIKE_BUGS) and _plain(value) not in vocab.REJECTED


def _is_other_work(value: str) -> bool:
    return _plain(value) in vocab.NOT_BUGS


class _Judge:
    """Judges a record by its cells under the headers of type, outcome, severity and labels."""

    def __init__(self, table: Table) -> None:
        kinds = (vocab.TYPE, vocab.OUTCOME, vocab.SEVERITY, vocab.LABELS)
        self.columns = [at for kind in kinds for at in table.among(kind)]
        self.names = [table.header[at] for at in self.columns]
        self.rows = values_under(table, self.columns) if self.columns else []
        self.tally = Counter(self.rows)
        self.ticket_types = {name for place, name in enumerate(self.names) if self._lists_tickets(place)}

    def _lists_tickets(self, place: int) -> bool:
        """Whether a column's values are kinds of ticket. Under "Type" they may be kinds of defect, such as "UI"."""
        name = vocab.key(self.names[place])
        values = {cells[place] for cells in self.tally if not is_blank(cells[place])}
        if name in vocab.TICKET_TYPE:
            return bool(values)
        has_plain_bug = any(vocab.key(value) in vocab.BUGS for value in values)
        return name in vocab.TYPE and name != "bug type" and has_plain_bug and any(map(_is_other_work, values))

    def has_a_bug(self, name: str) -> bool:
        return any(_is_bug(cells[self.names.index(name)]) for cells in self.tally)

    def stray(self, cells: tuple[str, ...], types_with_bugs: set[str]) -> Stray | None:
        """A type outweighs a label, and a label that says "bug" outweighs the other labels."""
        marks = [Stray(name, item) for name, cell in zip(self.names, cells, strict=True) for item in items_in(cell)]
        for mark in marks:
            if _plain(mark.value) in vocab.REJECTED:
                return mark
        for mark in (mark for mark in marks if vocab.key(mark.column) in vocab.TYPE):
            if _is_bug(mark.value) or vocab.key(mark.value) in vocab.KINDS_OF_BUG:
                return None
            if mark.column in self.ticket_types:
                if mark.column in types_with_bugs or vocab.mentions(mark.value, vocab.NOT_BUGS):
                    return mark
            elif _is_other_work(mark.value) and _plain(mark.value) != "documentation":
                return mark
        hints = [mark for mark in marks if vocab.key(mark.column) in vocab.LABELS | vocab.SEVERITY]
        if any(vocab.key(mark.column) in vocab.LABELS and _is_bug(mark.value) for mark in hints):
            return None
        return next((mark for mark in hints if _is_other_work(mark.value)), None)


def _in_words(values: Counter[str]) -> str:
    listed = ", ".join(f"{size:,} {value}" for value, size in values.most_common(MOST_LISTED))
    return f"{listed}, …" if len(values) > MOST_LISTED else listed


def judge_records(table: Table, defects_only: bool) -> None:
    """Leave out the records that seem to be no defects, or warn that they are counted."""
    judge = _Judge(table)
    types_with_bugs = set(filter(judge.has_a_bug, judge.ticket_types))
    strays = {cells: judge.stray(cells, types_with_bugs) for cells in judge.tally}
    by_column: dict[str, Counter[str]] = {}
    for cells, stray in strays.items():
        if stray:
            by_column.setdefault(stray.column, Counter())[stray.value] += judge.tally[cells]
    described = {name: f"{name}: {_in_words(values)}" for name, values in by_column.items()}
    none_would_stay = bool(strays) and all(strays.values())
    if defects_only and none_would_stay:
        raise InputError(f"No record is a defect ({'; '.join(described.values())}). Export the bugs too.")
    if defects_only:
        reasons = [stray.column if (stray := strays[cells]) else "" for cells in judge.rows]
        for name in by_column:
            table.keep([reason != name for reason in reasons], f"not defects, by {described[name]}")
            reasons = [reason for reason in reasons if reason != name]
        if not by_column:
            table.notes.append(
                "--defects-only left nothing out: no type, status or label marks a record as something else."
            )
    without_bugs = [name for name in judge.names if name in judge.ticket_types - types_with_bugs]
    for name in dict.fromkeys(without_bugs):
        values = Counter(filter(None, table.cells(table.header.index(name))))
        table.warn(
            "not_defects", f"None of the records is typed as a bug ({name}: {_in_words(values)}), and they are counted."
        )
    if not defects_only:
        remedy = "" if none_would_stay else "; --defects-only leaves them out"
        for name, values in by_column.items():
            if name not in without_bugs:
                table.warn(
                    "not_defects",
                    f"{plural(values.total(), 'record')} may not be defects ({described[name]}). They are "
                    f"counted{remedy}.",
                )
