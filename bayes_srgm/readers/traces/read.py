"""Reading traces of any supported form."""

from __future__ import annotations

import re
from typing import Any

from bayes_srgm.caveats import Caveat
from bayes_srgm.data.examples import locate
from bayes_srgm.data.reading import Reading
from bayes_srgm.data.traces import Traces
from bayes_srgm.errors import InputError, check_choice
from bayes_srgm.readers.defects.options import ReadOptions
from bayes_srgm.readers.tables import vocabulary as vocab
from bayes_srgm.readers.tables.formats.delimited import from_csv
from bayes_srgm.readers.tables.formats.typed import from_frame
from bayes_srgm.readers.tables.formats.workbooks import from_workbook, is_workbook
from bayes_srgm.readers.tables.text import decode, looks_like_json, name_of, parse_json, read_bytes
from bayes_srgm.readers.traces.event_log import traces_from_log
from bayes_srgm.readers.traces.span_trees import traces_from_spans

_MARKS = re.compile(r"->|→|[,;\t|]| > ")
SNIFFED, HEADER_LINES = 20_000, 10  # the characters and lines from which a file's form is told


def _is_log(text: str) -> bool:
    """Whether one of the first lines is a header: it names a run and a component, or either and a time."""
    for line in text[:SNIFFED].splitlines()[:HEADER_LINES]:
        for cells in (_MARKS.split(line), line.split()):
            names = {vocab.key(cell) for cell in cells}
            timed = names & (vocab.STAMP - {"start"}) or any(vocab.words(cell) & vocab.LENGTH for cell in cells)
            if len(cells) > 1 and sum(map(bool, (names & set(vocab.RUN), names & set(vocab.COMPONENT), timed))) > 1:
                return True
    return False


def _from_lines(text: str, name: str, notes: tuple[str, ...]) -> Traces:
    lines = [line.strip() for line in text.removesuffix("\n").split("\n")]
    comments = [line for line in lines if line.startswith("#")]
    lines = [line for line in lines if not line.startswith("#")]
    marked = any(_MARKS.search(line) for line in lines)
    split = ([part.strip(' "\xa0') for part in _MARKS.split(line)] if marked else line.split() for line in lines)
    runs = [run for parts in split if (run := [part for part in parts if part])]
    left_out = {
        reason: rows for reason, rows in (("comments", len(comments)), ("empty", len(lines) - len(runs))) if rows
    }
    warnings = []
    if marked and len(runs) > 2 and len({len(run) for run in runs}) == 1 and not set(runs[0]) & set().union(*runs[1:]):
        warnings.append(
            Caveat(
                "header_as_run",
                "The first line looks like a header. If this is an event log, pass --run-column and "
                "--component-column.",
            )
        )
    reading = Reading("one run a line", len(runs), left_out, notes, tuple(warnings))
    return Traces(runs, name=name, simulated=any("simulated" in line.lower() for line in comments), reading=reading)


def read_traces(
    source: Any,
    *,
    component: str = "service",
    run_column: str | None = None,
    component_column: str | None = None,
    sheet: str | int | None = None,
    date_order: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> Traces:
    """Read text with one run a line, an event log (CSV, workbook or DataFrame), or OTLP, Jaeger or Zipkin v2 JSON.

    Parameters
    ----------
    source : path, str, open file or DataFrame
        A file, "-" for standard input, or the name of a bundled example.
    component : {"service", "operation"}, default "service"
        What a span's component is.
    run_column, component_column : str, optional
        In an event log, the columns of runs and of components.
    sheet, date_order, decimal, encoding
        As for `read_defects`.

    Returns
    -------
    Traces

    Examples
    --------
    >>> import bayes_srgm as bs
    >>> traces = bs.read_traces("web-shop")
    >>> traces.components[0], traces.unit
    ('gateway', 'ms')
    """
    check_choice("component", component, ("service", "operation"))
    ReadOptions(date_order=date_order, decimal=decimal)
    name = name_of(source)
    if hasattr(source, "itertuples"):
        table = from_frame(source)
    elif is_workbook(content := read_bytes(locate(source))):
        table = from_workbook(content, sheet)
    else:
        text, notes = decode(content, encoding)
        if looks_like_json(text):
            values = parse_json(text)
            runs = (
                values[0]
                if len(values) == 1 and values[0] and isinstance(values[0], list) and isinstance(values[0][0], list)
                else values
            )
            if all(isinstance(run, list) and run and all(isinstance(visit, str) for visit in run) for run in runs):
                return Traces(runs, name=name, reading=Reading("JSON lists of components", len(runs), notes=notes))
            return traces_from_spans(values, component, name, notes)
        if re.search(r'"(traceI[dD]|resourceSpans)"\s*:', text[:SNIFFED]):
            raise InputError("The file has text before its JSON. Remove what stands before the first bracket.")
        if not (run_column or component_column or _is_log(text)):
            return _from_lines(text, name, notes)
        table = from_csv(text)
        table.notes += notes
    return traces_from_log(table, name, run_column, component_column, date_order, decimal)
