"""A table in an HTML page, as Jira's "Excel" and printable exports are. Nothing in the page is run or fetched."""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from html.parser import HTMLParser

from bayes_srgm.data import limits
from bayes_srgm.errors import InputError
from bayes_srgm.readers.tables.grid import HEADER_SEARCH, find_header, from_grid
from bayes_srgm.readers.tables.table import Row, Table, check_extent

_HTML = re.compile(r"<(!doctype html|html|body|table|head|div|form)\b", re.IGNORECASE)
_BEFORE_THE_ROOT = re.compile(r"(\s+|<\?.*?\?>|<!--.*?-->|<meta[^>]*>)*", re.DOTALL | re.IGNORECASE)
_ENDS_A_WORD = ("br", "p", "div", "li")
WIDEST_SPAN = 200  # columns
LONGEST_TITLE = 2000  # characters


@dataclass
class _Grid:
    """`cell` gathers the text of the cell that is open."""

    is_issue_table: bool
    rows: list[list[list[str]]] = field(default_factory=list)
    cell: list[str] | None = None

    def texts(self) -> list[Row]:
        return [tuple(" ".join("".join(cell).split()) for cell in row) for row in self.rows]


class _Tables(HTMLParser):
    """Gathers every table. One within a cell, as in an issue's description, is a table of its own."""

    def __init__(self) -> None:
        super().__init__()
        self.found: list[_Grid] = []
        self.open: list[_Grid] = []
        self.cells = 0
        self.in_code = False

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        self.in_code = tag in ("script", "style")
        if tag == "table":
            self.open.append(_Grid(dict(attrs).get("id") == "issuetable"))
            self.found.append(self.open[-1])
            limits.check("levels in the HTML", len(self.open), limits.NESTING, "Export it again.")
        elif self.open and tag == "tr":
            self.open[-1].rows.append([])
        elif self.open and tag in ("td", "th"):
            self._start_cell(self.open[-1], dict(attrs).get("colspan") or "")
        elif tag in _ENDS_A_WORD:
            self.handle_data(" ")

    def _start_cell(self, grid: _Grid, span: str) -> None:
        width = min(int(span), WIDEST_SPAN) if span.isdecimal() and len(span) < 9 else 1
        if not grid.rows:
            grid.rows.append([])
        grid.cell = []
        grid.rows[-1] += [grid.cell, *([] for _ in range(width - 1))]
        self.cells += width
        check_extent(len(grid.rows), len(grid.rows[-1]), self.cells)

    def handle_endtag(self, tag: str) -> None:
        self.in_code = False
        if self.open and tag == "table":
            self.open.pop()
        elif self.open and tag in ("td", "th", "tr"):
            self.open[-1].cell = None

    def handle_data(self, data: str) -> None:
        if self.open and self.open[-1].cell is not None and not self.in_code:
            self.open[-1].cell.append(data)


def is_html(text: str) -> bool:
    start = _BEFORE_THE_ROOT.match(text[:20_000])
    return bool(_HTML.match(text, start.end() if start else 0))


def from_html(text: str) -> Table:
    parser = _Tables()
    parser.feed(text)
    parser.close()
    grids = [(grid, grid.texts()) for grid in parser.found]
    likely = [(grid, rows) for grid, rows in grids if len(rows) > 2 and find_header(rows)[1]]
    likely = [(grid, rows) for grid, rows in grids if grid.is_issue_table and rows] or likely
    if not likely:
        raise InputError("The file is HTML with no table of defects, perhaps a login page. Export the list as CSV.")
    chosen, rows = max(likely, key=lambda pair: sum(map(len, pair[1])))
    if any(grid is chosen for grid in parser.open):
        raise InputError("The HTML ends within its table, so the export was cut short. Export it again.")
    earlier = grids[: next(at for at, (grid, _) in enumerate(grids) if grid is chosen)]
    title = " ".join(cell for _, own in earlier for row in own[:HEADER_SEARCH] for cell in row)[-LONGEST_TITLE:]
    table = from_grid(rows, range(1, len(rows) + 1), title=title)
    if len(likely) > 1:
        table.notes.append(f"The page has {len(likely)} tables, and the largest was read.")
    return table
