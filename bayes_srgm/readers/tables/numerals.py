"""Numbers as people write them: decimal commas, thousands separators, exponents."""

from __future__ import annotations

import re

import numpy as np

from bayes_srgm.data.defects import refuse_rows
from bayes_srgm.errors import InputError
from bayes_srgm.readers.tables.table import Table
from bayes_srgm.results import Array

_SPACES = re.compile(r"(?<=\d)[\s'’](?=\d{3}(?!\d))")
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}")  # a decimal or a thousand?
_OTHER = {".": ",", ",": "."}
_FORMS = {
    mark: re.compile(rf"[-+]?(\d+|[1-9]\d{{0,2}}(\{other}\d{{3}})+|(?=\{mark}\d))(\{mark}\d*)?([eE][-+]?\d+)?")
    for mark, other in _OTHER.items()
}


def _tidy(cell: str) -> str:
    return cell if cell.isdigit() else _SPACES.sub("", cell).replace("−", "-")


def _proven_mark(cells: list[str]) -> str | None:
    """The decimal mark, if some cell can be read with only one of the two."""
    for cell in cells:
        if not cell.isdigit() and len(fits := [mark for mark, form in _FORMS.items() if form.fullmatch(cell)]) == 1:
            return fits[0]
    return None


def _decimal_mark(table: Table, column: int, cells: list[str], whole: bool) -> str:
    unclear = [(cell, number) for cell, number in zip(cells, table.numbers, strict=True) if _EITHER.fullmatch(cell)]
    if (proven := _proven_mark(cells)) or not unclear:
        return proven or "."
    sign, bare = unclear[0][0][-4], any(cell.isdigit() and cell != "0" for cell in cells)
    # Whatever prints 5 for five does not print 1.200 for a decimal.
    if bare and any(cell.endswith("0") for cell, _ in unclear):
        return _OTHER[sign]
    others = [_tidy(cell) for at in range(len(table.header)) if table.is_numeric(at) for cell in table.sample(at)]
    if proven := _proven_mark(others):
        return proven
    if sign == "." and (table.separator != ";" or (whole and all(cell.endswith("000") for cell, _ in unclear))):
        return "."
    if whole and not all(cell.endswith("000") for cell, _ in unclear):
        return _OTHER[sign]
    if bare and table.separator == ",":
        return "."
    cell, number = unclear[0]
    raise InputError(
        f"Row {number}: {cell!r} in column {table.header[column]!r} could be a decimal or have a thousands separator. "
        "Name the decimal mark with --decimal . or --decimal ,"
    )


def read_numbers(
    table: Table, column: int, decimal: str | None = None, *, whole: bool = False, empty: float | None = None
) -> Array:
    """A column as floats. `whole` says that it should hold counts; `empty` is the value of an empty cell, if
    allowed."""
    cells = [_tidy(cell) for cell in table.cells(column)]
    mark = decimal or _decimal_mark(table, column, cells, whole)
    values, name = np.empty(len(cells)), table.header[column]
    for at, cell in enumerate(cells):
        if _FORMS[mark].fullmatch(cell):
            values[at] = float(cell.replace(_OTHER[mark], "").replace(",", "."))
        elif cell.lower() not in ("", "-", "–", "na", "n/a", "nan", "null"):
            raise InputError(
                f"Row {table.numbers[at]}: {cell[:40]!r} in column {name!r} is not a number. "
                "Correct it, or remove the row."
            )
        elif empty is None:
            remedy = (
                "It could mean no defects or no record: write the number, or pass --empty-as-zero."
                if whole
                else "Fill it in."
            )
            raise InputError(
                f"Row {table.numbers[at]}: the {'count' if whole else 'value'} in column {name!r} is empty. {remedy}"
            )
        else:
            values[at] = empty
    refuse_rows(np.abs(values) > 1e100, values, "the number {} is too large. Correct it.", table.numbers)
    return values
