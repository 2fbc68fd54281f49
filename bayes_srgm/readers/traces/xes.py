"""XES, the XML of process mining, as the table of an event log."""

from __future__ import annotations

from xml.etree.ElementTree import Element

from bayes_srgm.errors import InputError
from bayes_srgm.readers.tables.formats.json_records import from_records
from bayes_srgm.readers.tables.formats.xml_records import parse_xml
from bayes_srgm.readers.tables.table import Table

_READ = ("concept:name", "lifecycle:transition", "time:timestamp", "error")


def _attributes(element: Element) -> dict[str, str]:
    return {own.get("key", ""): own.get("value", "") for own in element if own.tag != "event"}


def from_xes(text: str, label: str, wanted: str | None) -> Table:
    """`label` keeps the runs of this file apart from another's. `wanted` is a further attribute to keep."""
    root = parse_xml(text)
    if root.tag != "log":
        raise InputError(f"The XML is not an XES log: its root is <{root.tag}>. Export XES, OTLP JSON or a table.")
    records, empty = [], 0
    for number, trace in enumerate(root.iterfind("trace"), 1):
        events = list(map(_attributes, trace.iterfind("event")))
        empty += not events
        for event in events:
            records.append({"run": f"{label}{number}", **{key: event[key] for key in (*_READ, wanted) if key in event}})
    if not records:
        raise InputError("The XES log has no events. Check the export.")
    table = from_records(records, [])
    if empty:
        table.left_out["traces without events"] = empty
    return table
