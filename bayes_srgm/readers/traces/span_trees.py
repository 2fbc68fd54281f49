"""From trees of spans to runs: each span is one visit, a parent before its children, and siblings by their start."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import Any

from bayes_srgm.data.reading import Reading
from bayes_srgm.data.traces import Traces
from bayes_srgm.errors import InputError
from bayes_srgm.readers.traces.span_formats import UNKNOWN_SERVICE, Span, spans_in
from bayes_srgm.results import plural

Key = tuple[str, bool]  # a span id, and whether this is the server's half of a shared one


def _index(spans: list[Span], tally: Counter[str]) -> dict[Key, Span]:
    """Pieces of one span, reported apart or twice, are merged."""
    callers = {span.id for span in spans if not span.server and not span.shared and span.service}
    servers = {(span.id, span.service) for span in spans if span.shared or (span.server and span.id in callers)}
    clients = {
        (span.id, span.service) for span in spans if not span.server and not span.shared and span.start is not None
    }
    index: dict[Key, Span] = {}
    for span in spans:
        own = (span.id, span.service)
        half = own in servers and (span.server or span.shared or own not in clients)
        if (first := index.setdefault((span.id, half), span)) is not span:
            tally["merged"] += 1
            first.error |= span.error
            for name in ("parent", "service", "operation", "start", "duration"):
                if getattr(first, name) is None:
                    setattr(first, name, getattr(span, name))
    return index


def _own_time(span: Span, children: list[Span]) -> float:
    """Seconds of the span that no child covers. Unknown if its own times or a child's are."""
    if span.duration is None or span.duration < 0 or any(s.start is None or s.duration is None for s in children):
        return math.nan
    covered, reached = 0, span.start or 0
    for child in children:
        start = child.start or 0
        end = min(start + (child.duration or 0), (span.start or 0) + span.duration)
        covered, reached = covered + max(end - max(start, reached), 0), max(reached, end)
    return (span.duration - covered) / 1e9 if span.start is not None or not children else math.nan


def _visits(index: dict[Key, Span], tally: Counter[str]) -> Iterator[tuple[Span, float, bool]]:
    children: dict[Key | None, list[Key]] = defaultdict(list)
    for key in sorted(index, key=lambda key: (index[key].start is None, index[key].start or 0, key)):
        span = index[key]
        # The server's half of a shared span is the client's child, and the parent of whatever names their id.
        candidates = [(span.parent or "", True), (span.parent or "", False)]
        if key[1]:  # the server's half of a shared span is the child of the client's
            candidates.insert(0, (span.id, False))
        parent = next((candidate for candidate in candidates if candidate in index), None)
        tally["orphans"] += parent is None and span.parent is not None
        children[parent].append(key)
    stack, seen = children[None][::-1], 0
    while stack:
        key = stack.pop()
        below = [index[child] for child in children[key]]
        # An error that a child also has was passed up, not caused here.
        yield index[key], _own_time(index[key], below), index[key].error and not any(child.error for child in below)
        stack += children[key][::-1]
        seen += 1
    if seen < len(index):
        raise InputError(
            f"In trace {next(iter(index.values())).trace}, spans are each other's parents. Remove "
            "that trace, or export again."
        )


def traces_from_spans(values: list[Any], component: str, name: str, notes: tuple[str, ...]) -> Traces:
    by_trace: dict[str, list[Span]] = defaultdict(list)
    formats: dict[str, None] = {}
    try:
        for kind, span in spans_in(values):
            by_trace[span.trace].append(span)
            formats[kind] = None
    except InputError:
        raise
    except (AttributeError, KeyError, TypeError, ValueError, OverflowError) as error:
        raise InputError(
            f"The JSON does not follow OTLP, Jaeger or Zipkin v2 ({error!r}). Export the traces again."
        ) from error
    if not by_trace:
        raise InputError("The JSON holds no spans. Check the query that exported it.")
    tally: Counter[str] = Counter()
    runs = [list(_visits(_index(spans, tally), tally)) for spans in by_trace.values()]

    def label(span: Span) -> str:
        service = str(span.service or UNKNOWN_SERVICE)
        return service if component == "service" else f"{service}/{span.operation or 'unknown'}"

    remarks = {
        "name a parent that is missing, and start a tree of their own within the run": tally["orphans"],
        "have no known time of their own, and get their component's mean": sum(
            math.isnan(v[1]) for run in runs for v in run
        ),
    }
    reading = Reading(
        f"{' and '.join(formats)} spans, with the {component} as the component",
        sum(map(len, runs)),
        {"merged into another report of the same span": tally["merged"]} if tally["merged"] else {},
        (*notes, *(f"{plural(count, 'span')} {text}." for text, count in remarks.items() if count)),
    )
    labels = [[label(span) for span, _, _ in run] for run in runs]
    durations, errors = (
        [[time for _, time, _ in run] for run in runs],
        [[failed for _, _, failed in run] for run in runs],
    )
    return Traces(labels, durations, errors, unit="s", name=name, reading=reading)
