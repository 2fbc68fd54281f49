"""From a CSV file, workbook, JSON document or DataFrame to a `Table`."""

from __future__ import annotations

import csv
import datetime
import io
import itertools
import re
import zipfile
from collections import Counter
from collections.abc import Iterator
from typing import Any

from bayes_srgm.data import limits
from bayes_srgm.errors import InputError, check_choice
from bayes_srgm.readers.tables.table import VALUE, Row, Table, find_header, from_grid
from bayes_srgm.readers.tables.text import decode, looks_like_json, parse_json, read_bytes

SEPARATORS = ("\t", ";", "|", ",", " ", "\0")  # in order of preference; the last stands for a single column
_SHORTEN = "Export fewer columns or a shorter period."


def load_table(source: Any, sheet: str | int | None = None, encoding: str | None = None) -> Table:
    if hasattr(source, "itertuples"):
        return from_frame(source)
    content = read_bytes(source)
    if is_workbook(content):
        return from_workbook(content, sheet)
    if sheet is not None:
        raise InputError("Only a workbook has sheets. Leave --sheet out.")
    text, notes = decode(content, encoding)
    del content
    if re.match(r"\s*<[?!a-zA-Z]", text):
        raise InputError("The file is XML or HTML, perhaps a login page. Export the list as CSV.")
    table = from_json(parse_json(text)) if looks_like_json(text) else from_csv(text)
    table.notes += notes
    return table


def _lines(text: str) -> Iterator[str]:
    return (match[0] for match in re.finditer(r"[^\n]*\n|[^\n]+", text))


def _split(text: str, separator: str, strict: bool = False) -> Iterator[list[str]]:
    csv.field_size_limit(limits.FILE_BYTES)
    lines = (line.strip() for line in _lines(text)) if separator == " " else _lines(text)
    return csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=strict)


def choose_separator(text: str) -> str:
    """The one that shows the most known headers, and then the most rows as wide as the header."""

    def merit(separator: str) -> tuple[bool, float, int]:
        rows = list(itertools.islice(_split(text[:2_000_000], separator), 100))
        at, known = find_header(rows)
        widths = [len(row) for row in rows[at or 0 :] if any(row)] or [1]
        width = widths[0] if at is not None else Counter(widths).most_common(1)[0][0]
        even = widths.count(width) / len(widths)
        if width == 1:
            plain = (
                sum(bool(VALUE.fullmatch(row[0])) and " " not in row[0].strip() for row in rows if row)
                >= len(widths) / 2
            )
            return known > 0, even * (0.95 if plain and known else 0.3), known
        return known > 0, (even if even < 0.7 else 1) * (0.6 if separator == " " else 1), known

    return max(SEPARATORS, key=merit)


def from_csv(text: str) -> Table:
    if declared := re.match(r'"?sep=(.)"?\n', text):
        separator, text = declared[1], "\n" + text[declared.end() :]
    else:
        separator = choose_separator(text)
    try:
        rows = _read_rows(text, separator, strict=True)
    except csv.Error as error:
        # Padding after a closing quote is harmless. A stray quote is not: it swallows the rows after it.
        rows = _read_rows(text, separator, strict=False)
        spread = next((at for at, row in enumerate(rows, 1) if any("\n" in cell for cell in row)), None)
        if spread is not None and not re.search(rf'" +({re.escape(separator)}|\n)', text):
            raise InputError(
                f"Row {spread} or a later one has a quote that is not closed ({error}). Close it, or export again."
            ) from error
    filled = [row for row in rows if any(row)]
    if not filled:
        raise InputError("The file has no values. Check that the export finished.")
    if len(filled) == 1 and len(filled[0]) > 2 and all(VALUE.fullmatch(cell) for cell in filled[0] if cell):
        rows = [[cell] for cell in filled[0]]  # a list of numbers on one line
    return from_grid(rows, range(1, len(rows) + 1), separator)


def _read_rows(text: str, separator: str, strict: bool) -> list[Row]:
    rows: list[Row] = []
    cells = 0
    for row in _split(text, separator, strict):
        rows.append(tuple(row))  # the garbage collector stops tracking a tuple of strings
        cells += len(row)
        if len(rows) > limits.ROWS or cells > limits.CELLS or len(row) > limits.COLUMNS:
            _check_extent(len(rows), len(row), cells)
    return rows


def _check_extent(rows: int, columns: int, cells: int) -> None:
    limits.check("rows", rows, limits.ROWS, _SHORTEN)
    limits.check("columns", columns, limits.COLUMNS, _SHORTEN)
    limits.check("cells", cells, limits.CELLS, _SHORTEN)


def cell_text(value: Any) -> str:
    """A typed value as text that reads back unambiguously."""
    if isinstance(value, str):
        return value
    if value is None or str(value) in ("nan", "NaT", "<NA>"):
        return ""
    if isinstance(value, float):
        text = str(int(value)) if value.is_integer() else repr(float(value))
        return text + "0" if re.fullmatch(r"-?\d+\.\d{3}", text) else text
    if isinstance(value, datetime.date):
        return value.isoformat()
    if isinstance(value, dict):
        return cell_text(next((value[name] for name in ("name", "title", "login", "value") if name in value), ""))
    return ", ".join(map(cell_text, value)) if isinstance(value, list | tuple) else str(value)


def from_frame(frame: Any) -> Table:
    if any(frame.index.names) or frame.index.dtype.kind == "M":
        frame = frame.reset_index(names=[name or "date" for name in frame.index.names], allow_duplicates=True)
    _check_extent(len(frame), len(frame.columns), frame.size)
    rows = [tuple(map(str, frame.columns)), *(tuple(map(cell_text, row)) for row in frame.itertuples(index=False))]
    return from_grid(list(rows), range(len(rows)))


def is_workbook(content: bytes) -> bool:
    return content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


def _check_archive(content: bytes) -> None:
    """A small archive can unpack, or spread its cells, into more than memory holds."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        limits.check(
            "bytes in the unpacked workbook",
            sum(item.file_size for item in archive.infolist()),
            limits.FILE_BYTES,
            _SHORTEN,
        )
        for name in (name for name in archive.namelist() if name.startswith("xl/worksheets/")):
            with archive.open(name) as sheet:
                if corner := re.search(rb'<dimension ref="[A-Z]+\d+:([A-Z]+)(\d+)"', sheet.read(4096)):
                    columns = sum((letter - 64) * 26**place for place, letter in enumerate(corner[1][::-1]))
                    limits.check(
                        "cells", columns * int(corner[2]), limits.CELLS, "Delete stray cells far from the table."
                    )


def from_workbook(content: bytes, sheet: str | int | None) -> Table:
    import python_calamine

    try:
        if content.startswith(b"PK"):
            _check_archive(content)
        book = python_calamine.CalamineWorkbook.from_filelike(io.BytesIO(content))
        names = book.sheet_names
        if sheet is not None:
            numbered = {str(at): name for at, name in enumerate(names, 1)} | {name.casefold(): name for name in names}
            check_choice("sheet", chosen := numbered.get(str(sheet).casefold(), sheet), names)
            names = [str(chosen)]
        grids = {name: book.get_sheet_by_name(name).to_python(skip_empty_area=False) for name in names}
    except (python_calamine.CalamineError, zipfile.BadZipFile, OSError) as error:
        raise InputError(f"Cannot open the file as a workbook ({error}). Save it as xlsx, ods or CSV.") from error
    sheets: dict[str, list[Row]] = {
        name: [tuple(map(cell_text, row)) for row in grid] for name, grid in grids.items() if grid
    }
    likely = [name for name, rows in sheets.items() if find_header(rows)[1] and len(rows) > 2] or list(sheets)
    if not likely:
        raise InputError("The sheet is empty. Choose another with --sheet.")
    if len(likely) > 1:
        raise InputError(f"The workbook has several sheets of data: {', '.join(likely)}. Choose one with --sheet.")
    rows = sheets[likely[0]]
    margin = min(next((at for at, cell in enumerate(row) if cell), len(row)) for row in rows)
    table = from_grid([row[margin:] for row in rows] if margin < len(rows[0]) else rows, range(1, len(rows) + 1))
    table.notes.append(f"Sheet {likely[0]!r} was read.")
    return table


def _records(value: Any) -> Iterator[Any]:
    """The items of a list, of pages of lists, or of an API's wrapper around one."""
    if isinstance(value, list):
        for item in value:
            yield from _records(item)
    elif not isinstance(value, dict):
        yield {"": value}
    elif inner := next(
        (name for name in ("items", "issues", "bugs", "nodes") if isinstance(value.get(name), list)), None
    ):
        yield from _records(value[inner])
    else:
        yield {**value, **value["fields"]} if isinstance(value.get("fields"), dict) else value


def _is_pull_request(record: dict[str, Any]) -> bool:
    address = str(record.get("html_url") or record.get("url") or "")
    return record.get("pull_request") is not None or bool(
        record.get("isPullRequest") or re.search(r"/pull/\d+$", address)
    )


def from_json(values: list[Any]) -> Table:
    records = list(_records(values))
    if not records:
        raise InputError("The JSON holds no records. Check the query that made it; for gh, pass --state all.")
    header = list(dict.fromkeys(name for record in records for name in record))
    _check_extent(len(records), len(header), len(records) * len(header))
    rows: list[Row] = [tuple(cell_text(record.get(name)) for name in header) for record in records]
    table = Table(header, rows, list(range(1, len(rows) + 1)), has_header=header != [""])
    table.keep((not _is_pull_request(record) for record in records), "pull requests")
    if not table.rows:
        raise InputError("Every record is a pull request. Export issues instead.")
    return table
