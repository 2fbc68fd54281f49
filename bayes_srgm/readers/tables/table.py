"""A table of text cells with a header, and the account of the rows that were set aside."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field

from bayes_srgm.caveats import Caveat
from bayes_srgm.data.reading import Reading
from bayes_srgm.errors import InputError, check_choice
from bayes_srgm.readers.tables import vocabulary as vocab

Row = Sequence[str]
HEADER_SEARCH = 40  # rows
VALUE = re.compile(r"\s*[-+−(]?[\d.,]*\d[\d\s.,'’]*([eE][-+]?\d+)?\)?\s*")
DATE_LIKE = re.compile(
    r"\d{1,4}[-/. ]+(\d{1,2}|[^\W\d]{3,12})[-/., ]+(de )?\d{2,4}|\d{4}[- "
    r"]?[wW]?\d{2}\b|[^\W\d]{3,12}\.? \d{1,2}\w*,? \d{4}"
)
_REMARK = re.compile(
    r"#|(generated|exported|printed|source|notes?|page|сгенер|згенер|erstellt|généré|generado|gerado)", re.IGNORECASE
)


@dataclass
class Table:
    """`numbers` are the rows' numbers in the file. `separator` is the CSV delimiter, if the table came from one."""

    header: list[str]
    rows: list[Row]
    numbers: list[int]
    has_header: bool = True
    separator: str | None = None
    above: str = ""  # the title and remarks above the header
    totals: Row | None = None
    left_out: Counter[str] = field(default_factory=Counter)
    notes: list[str] = field(default_factory=list)
    warnings: list[Caveat] = field(default_factory=list)

    def cells(self, column: int) -> list[str]:
        return [row[column].strip() if column < len(row) else "" for row in self.rows]

    def full_cells(self, column: int, called: str = "") -> list[str]:
        """The cells of a column that may have no empty one. `called` replaces the header in the error."""
        if not all(cells := self.cells(column)):
            row, name = self.numbers[cells.index("")], called or repr(self.header[column])
            raise InputError(f"Row {row}: {name} is empty. Fill it in, or remove the row.")
        return cells

    def sample(self, column: int) -> list[str]:
        """Up to a few hundred cells that are not empty, from all over the column."""
        rows = self.rows[:: len(self.rows) // 300 + 1]
        return [cell for row in rows if column < len(row) and (cell := row[column].strip())]

    def is_numeric(self, column: int) -> bool:
        cells = self.sample(column)
        return sum(bool(VALUE.fullmatch(cell)) for cell in cells) > len(cells) / 2 and not self.is_dated(column)

    def is_dated(self, column: int) -> bool:
        cells = self.sample(column)
        return sum(looks_dated(cell) for cell in cells) > len(cells) / 2

    def where(self, test: Callable[[str], bool]) -> list[int]:
        return [at for at, name in enumerate(self.header) if test(name)]

    def among(self, names: frozenset[str]) -> list[int]:
        return self.where(lambda name: vocab.key(name) in names)

    def named(self, name: str) -> list[int]:
        """Every column with this header, in any letter case."""
        found = self.where(lambda own: vocab.fold(own) == vocab.fold(name))
        found = found or self.where(lambda own: vocab.key(own) == vocab.key(name) != "")
        if not found:
            check_choice("column", name, list(dict.fromkeys(self.header))[:60])
        return found

    def keep(self, wanted: Iterable[bool], reason: str) -> None:
        marks = list(wanted)
        if dropped := len(marks) - sum(marks):
            self.left_out[reason] += int(dropped)
            self.rows = [row for row, mark in zip(self.rows, marks, strict=True) if mark]
            self.numbers = [number for number, mark in zip(self.numbers, marks, strict=True) if mark]

    @property
    def simulated(self) -> bool:
        return "simulated" in self.above.lower() or any(
            set(self.sample(at)) == {"simulated"} for at in self.among(frozenset(["source"]))
        )

    def warn(self, code: str, sentence: str) -> None:
        self.warnings.append(Caveat(code, sentence))

    def reading(self, layout: str, **dated: str) -> Reading:
        return Reading(layout, len(self.rows), dict(self.left_out), tuple(self.notes), tuple(self.warnings), **dated)


def looks_dated(cell: str) -> bool:
    if len(cell) > 60 or re.fullmatch(r"[-+]?\d{1,3}([ .,]\d{3})+([.,]\d+)?|[-+]?\d*[.,]?\d+", cell):
        return False
    return bool(
        DATE_LIKE.search(cell)
        or re.fullmatch(r"[^\W\d]{3,12}\.?[-/ ]\d{4}|[wW]\d{1,2}[-/ ]\d{4}|\d{4}[- ]?[wW]\d", cell)
    )


def _filled(row: Row) -> list[str]:
    return [cell for cell in map(str.strip, row) if cell]


def find_header(rows: Sequence[Row]) -> tuple[int | None, int]:
    """The index of the header among the first rows, and how many of its names are known."""
    best, found = (0, 0, 0), None
    for at, row in enumerate(rows[:HEADER_SEARCH]):
        cells = _filled(row)
        values = sum(bool(VALUE.fullmatch(cell)) or looks_dated(cell) for cell in cells)
        if cells and not cells[0].startswith("# ") and values < len(cells):
            known = sum(map(vocab.is_known, cells))
            below = next((row for row in map(_filled, rows[at + 1 : at + 9]) if row), [])
            fits = len(cells) >= len(below) or len(row) == len(rows[min(at + 1, len(rows) - 1)]) > 1 < len(cells)
            # A header may hold a few values, such as groups named by number.
            if (
                (not values or (known and len(cells) > 2 and (at == 0 or known > 2 * values)))
                and (known or fits)
                and (known, fits, len(cells)) > best
            ):
                best, found = (known, fits, len(cells)), at
        if len(cells) > 1 and values and found is not None and at > found and (best[0] > 1 or best[1]):
            break
    return found, best[0]


def _is_remark(cells: list[str]) -> bool:
    if len(cells) > 2 or VALUE.fullmatch(cells[0]):
        return False
    wordy = len(cells) == 1 and len(re.findall(r"[^\W\d]{3,}", cells[0])) >= 3
    return wordy or bool(_REMARK.match(cells[0]))


def from_grid(rows: list[Row], numbers: Sequence[int], separator: str | None = None) -> Table:
    """Find the header, and set aside titles, empty rows, totals and footers."""
    at, _ = find_header(rows)
    start = at + 1 if at is not None else next((i for i, row in enumerate(rows) if any(map(VALUE.fullmatch, row))), 0)
    header = (
        [cell.strip() for cell in rows[at]]
        if at is not None
        else [f"column {i + 1}" for i in range(max(map(len, rows)))]
    )
    above = [cells for row in rows[: start if at is None else at] if (cells := _filled(row))]
    table = Table(
        header, rows[start:], list(numbers[start:]), at is not None, separator, " ".join(map(" ".join, above))
    )
    if above:
        table.left_out["above the header"] = len(above)
    table.keep((any(map(str.strip, row)) for row in table.rows), "empty")
    if at is not None:
        table.keep((row != rows[at] for row in table.rows), "repeating the header")
    if len(header) > 1 or any(VALUE.fullmatch(row[0]) or looks_dated(row[0]) for row in table.rows[:3]):
        table.keep(
            (not (row[0].startswith("# ") and len(_filled(row)) < max(len(header), 2)) for row in table.rows),
            "comments",
        )
        _set_ends_aside(table)
    for row, number in zip(table.rows, table.numbers, strict=True):
        if len(row) > len(header) and any(map(str.strip, row[len(header) :])):
            raise InputError(
                f"Row {number} has {len(row)} cells, and the header has {len(header)}. Put cells that "
                f"contain {separator!r} in quotes."
            )
    if not table.rows:
        raise InputError(
            "There are no rows of data below the header. Check that the export finished, and the separator."
        )
    return table


def _is_totals(table: Table, row: Row) -> bool:
    """A word for "total" stands where the other rows have a number or a date, or beside nothing but numbers."""
    words = [at for at, cell in enumerate(row[: len(table.header)]) if vocab.key(cell) in vocab.TOTALS]
    cells = _filled(row)
    if not words or any(map(looks_dated, cells)):
        return False
    beside_numbers = vocab.key(cells[0]) in vocab.TOTALS and all(map(VALUE.fullmatch, cells[1:]))
    return beside_numbers or table.is_numeric(words[0]) or table.is_dated(words[0])


def _set_ends_aside(table: Table) -> None:
    for end in (-1, 0):
        while table.rows:
            cells = _filled(table.rows[end])
            if _is_totals(table, table.rows[end]):
                table.totals, reason = table.rows[end], "totals row"
            elif end and _is_remark(cells) and not (len(cells) == 2 and looks_dated(cells[1]) and table.is_dated(1)):
                reason = "footer"
            else:
                break
            table.left_out[reason] += 1
            del table.rows[end], table.numbers[end]
