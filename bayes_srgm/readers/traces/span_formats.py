"""Spans out of OTLP, Jaeger and Zipkin v2 JSON. Times become whole nanoseconds."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from bayes_srgm.errors import InputError

UNKNOWN_SERVICE = "unknown_service"


@dataclass(slots=True)
class Span:
    """`server` is true for the receiving side of a call, and `shared` if it says that it reuses the caller's id."""

    trace: str
    id: str
    parent: str | None
    service: str | None
    operation: str | None
    start: int | None
    duration: int | None
    error: bool
    server: bool
    shared: bool = False


def _id(value: Any) -> str | None:
    """Hexadecimal ids compare without case or leading zeros; an id of zeros is no id."""
    return str(value or "").strip().lower().lstrip("0") or None


def _span(trace: Any, own: Any, parent: Any, *rest: Any) -> Span:
    if trace in (None, "") or own in (None, ""):
        raise InputError("A span has no trace id or no span id. Export the traces again.")
    return Span(_id(trace) or "0", _id(own) or "0", _id(parent), *rest)


def _nanoseconds(value: Any, factor: int = 1) -> int | None:
    if value is None or value == "":
        return None
    return round(float(value) * factor) if isinstance(value, float) or not str(value).isdigit() else int(value) * factor


def _either(record: dict[str, Any], camel: str) -> Any:
    """Protobuf's JSON mapping allows both spellings of a field."""
    return record.get(camel, record.get("".join(f"_{c.lower()}" if c.isupper() else c for c in camel)))


def _otlp(resources: list[Any]) -> Iterator[Span]:
    for resource in resources:
        attributes = (resource.get("resource") or {}).get("attributes") or []
        service = next(
            (_either(item["value"], "stringValue") for item in attributes if item.get("key") == "service.name"), None
        )
        for scope in _either(resource, "scopeSpans") or _either(resource, "instrumentationLibrarySpans") or []:
            for span in scope.get("spans") or []:
                start, end = (_nanoseconds(_either(span, f"{name}TimeUnixNano")) for name in ("start", "end"))
                failed = (span.get("status") or {}).get("code") in (2, "2", "STATUS_CODE_ERROR")
                ids = (_either(span, name) for name in ("traceId", "spanId", "parentSpanId"))
                duration = end - start if end and start is not None else None
                yield _span(
                    *ids,
                    service,
                    span.get("name"),
                    start,
                    duration,
                    failed,
                    span.get("kind") in (2, "SPAN_KIND_SERVER"),
                )


def _jaeger(trace: dict[str, Any]) -> Iterator[Span]:
    for span in trace["spans"] or []:
        tags = {tag.get("key"): str(tag.get("value")).lower() for tag in span.get("tags") or []}
        links = [
            link
            for link in span.get("references") or []
            if _id(link.get("traceID")) in (None, _id(span.get("traceID")))
        ]
        links.sort(key=lambda link: link.get("refType") != "CHILD_OF")
        process = span.get("process") or (trace.get("processes") or {}).get(span.get("processID")) or {}
        yield _span(
            span.get("traceID") or trace.get("traceID"),
            span.get("spanID"),
            links[0].get("spanID") if links else span.get("parentSpanID"),
            process.get("serviceName"),
            span.get("operationName"),
            _nanoseconds(span.get("startTime"), 1000),
            _nanoseconds(span.get("duration"), 1000),
            tags.get("error") == "true" or tags.get("otel.status_code") == "error",
            tags.get("span.kind") == "server",
        )


def _zipkin(span: dict[str, Any]) -> Span:
    if "binaryAnnotations" in span:
        raise InputError("These are Zipkin v1 spans. Export them from the v2 API.")
    return _span(
        span["traceId"],
        span.get("id"),
        span.get("parentId"),
        (span.get("localEndpoint") or {}).get("serviceName"),
        span.get("name"),
        _nanoseconds(span.get("timestamp"), 1000),
        _nanoseconds(span.get("duration"), 1000),
        "error" in (span.get("tags") or {}),
        span.get("kind") == "SERVER",
        bool(span.get("shared")),
    )


def spans_in(value: Any) -> Iterator[tuple[str, Span]]:
    """Each span in a JSON value, with the name of its format."""
    if isinstance(value, list):
        for item in value:
            yield from spans_in(item)
    elif (resources := _either(value, "resourceSpans") or value.get("batches")) is not None:
        yield from (("OTLP", span) for span in _otlp(resources))
    elif "spans" in value:
        yield from (("Jaeger", span) for span in _jaeger(value))
    elif "traceId" in value:
        yield "Zipkin v2", _zipkin(value)
    elif "data" in value or "result" in value:
        yield from spans_in(value.get("data") or value.get("result") or [])
    elif value and "resourceSpans" not in value:
        raise InputError(
            f"The JSON is not OTLP, Jaeger or Zipkin v2: it has the keys {', '.join(list(value)[:6])}. "
            "Export traces in one of those."
        )
