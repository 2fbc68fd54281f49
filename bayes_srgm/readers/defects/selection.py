"""Which rows count, and in which group: `--where`, `--by`, and warnings about rows that may not be defects."""

from __future__ import annotations

import re
import shlex
from collections import Counter
from collections.abc import Mapping, Sequence
from functools import lru_cache

import numpy as np

from bayes_srgm.data import limits
from bayes_srgm.errors import InputError
from bayes_srgm.readers.tables import vocabulary as vocab
from bayes_srgm.readers.tables.table import Table
from bayes_srgm.results import Array, plural

NO_GROUP = "(none)"
_fold = lru_cache(maxsize=65536)(lambda text: " ".join(text.casefold().split()))
MOST_LISTED = 50  # values, in a warning


def _items(cell: str) -> list[str]:
    return [item for item in map(str.strip, re.split("[,;]", cell)) if item]


def _values(table: Table, columns: Sequence[int]) -> list[tuple[str, ...]]:
    """Each row's cells under a header that may stand many times."""
    return list(zip(*map(table.cells, columns), strict=True))


def _meanings(cells: tuple[str, ...]) -> set[str]:
    """What a filter can match: a whole cell, or an item of a list in it."""
    return {_fold(text) for cell in cells if cell for text in (cell, *_items(cell))} or {""}


def apply_filters(table: Table, where: str | Sequence[str] | Mapping[str, str] | None) -> None:
    """Values for one column are alternatives; different columns must all match."""
    if isinstance(where, Mapping):
        where = [f"{name}={value}" for name, value in where.items()]
    rules: dict[tuple[str, str], list[str]] = {}
    for text in [where] if isinstance(where, str) else where or ():
        if not (match := re.fullmatch(r"\s*(.+?)\s*(!=|==?)\s*(.*?)\s*", text, re.DOTALL)):
            raise InputError(f"Cannot read the filter {text!r}. Write COLUMN=VALUE or COLUMN!=VALUE.")
        rules.setdefault((table.header[table.named(match[1])[0]], match[2][:-1].strip("=") + "="), []).append(match[3])
    for (name, sign), texts in rules.items():
        rule, wanted = f"{name}{sign}{','.join(texts)}", set().union(*(_meanings((text,)) for text in texts))
        values = _values(table, table.named(name))
        matches = {cells: bool(_meanings(cells) & wanted) for cells in set(values)}
        present = ", ".join(repr(cell[:30]) for cell, _ in Counter(cells[0] for cells in values).most_common(12))
        if sign == "!=" and not any(matches.values()):
            table.notes.append(f"The filter {rule} left nothing out; the column holds {present}.")
        table.keep((matches[cells] == (sign == "=") for cells in values), f"by the filter {rule}")
        if not table.rows:
            raise InputError(f"No row passes the filter {rule}. The column holds {present}.")


def warn_of_strays(table: Table) -> None:
    """Count records that look like stories, tasks, duplicates or rejected reports, and give the filter for them."""
    types = table.among(vocab.TYPE)
    columns = types + table.among(vocab.OUTCOME) + table.among(vocab.SEVERITY) + table.among(vocab.LABELS)
    for name in dict.fromkeys(table.header[at] for at in columns):
        own = table.named(name)
        rows = Counter(_values(table, own))
        items = {item for cells in rows for cell in cells for item in _items(cell)}
        bugs = {item for item in items if vocab.words(item) & vocab.BUGS} if own[0] in types else set()
        strays = (
            items - bugs if bugs else {item for item in items if vocab.key(item) in vocab.NOT_BUGS | vocab.REJECTED}
        )
        if strays:
            counts = {
                item: sum(n for cells, n in rows.items() if _fold(item) in _meanings(cells))
                for item in sorted(strays)[:MOST_LISTED]
            }
            total = sum(n for cells, n in rows.items() if _meanings(cells) & set(map(_fold, strays)))
            table.warn(
                "not_defects",
                f"{plural(total, 'record')} may not be defects ({name}: "
                f"{', '.join(f'{n:,} {item}' for item, n in counts.items())}). "
                f"They are counted; --where {shlex.quote(name + '!=' + ','.join(counts))} leaves them out.",
            )
    for at in table.among(vocab.IDENTIFIER)[:1]:
        names = [cell for cell in table.cells(at) if cell]
        if repeats := len(names) - len(set(names)):
            table.warn(
                "repeated_records",
                f"{plural(repeats, 'record')} repeat an earlier {table.header[at]}. They are counted; "
                "check for overlapping exports.",
            )


def assign_groups(table: Table, by: str | Sequence[str]) -> tuple[list[str], Array]:
    """Group names, and each row's index among them. `by` is a column, a list of labels, or COLUMN=LABEL,LABEL."""
    text = by if isinstance(by, str) else ",".join(by)
    column, _, listed = text.partition("=")
    if (
        not listed
        and not table.where(lambda name: vocab.key(name) == vocab.key(text))
        and (tags := table.among(vocab.LABELS))
    ):
        column, listed = table.header[tags[0]], text
    values = _values(table, table.named(column))
    if listed:
        names = list(dict.fromkeys(_items(listed)))
        found = {cells: [name for name in names if _fold(name) in _meanings(cells)] for cells in set(values)}
        if not any(found.values()):
            table.named(text)  # raises, listing the columns
    else:
        spelling: dict[str, str] = {}
        lists = vocab.key(column) in vocab.LABELS
        found = {
            cells: [
                spelling.setdefault(_fold(item), item)
                for cell in cells
                if cell
                for item in (_items(cell) if lists else [cell])
            ]
            for cells in dict.fromkeys(values)
        }
        names = list(dict.fromkeys(own[0] for own in found.values() if own))
    if several := sum(len(set(found[cells])) > 1 for cells in values):
        table.warn(
            "several_groups",
            f"{plural(several, 'record')} fit several groups, and count in the first. --by "
            f"{column}=A,B,… sets the order.",
        )
    if not all(found.values()):
        names.append(NO_GROUP)
    limits.check(
        f"groups in {column!r}", len(names), limits.GROUPS, "Group by a column with fewer values, or list the labels."
    )
    index = {cells: names.index(own[0] if own else NO_GROUP) for cells, own in found.items()}
    return names, np.array([index[cells] for cells in values])
