"""Spans out of JSON: OTLP (a collector's or Tempo's), Jaeger, Zipkin v2, and the Python SDK's console output."""

from __future__ import annotations

from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from typing import Any

from bayes_srgm.errors import InputError
from bayes_srgm.readers.traces.span import Span, answered_with_an_error, plain_id

FORMATS = "OTLP, Jaeger, Zipkin v2 or the Python SDK's console output"
_OTHER_SIGNALS = {
    "resourceLogs": "logs",
    "resourceMetrics": "metrics",
    "resourceProfiles": "profiles",
    "severityNumber": "logs",
}
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


def _nanoseconds(value: Any, factor: int = 1) -> int | None:
    if value is None or value == "":
        return None
    return round(float(value) * factor) if isinstance(value, float) or not str(value).isdigit() else int(value) * factor


def _snake(camel: str) -> str:
    return "".join(f"_{c.lower()}" if c.isupper() else c for c in camel)


def _either(record: dict[str, Any], camel: str) -> Any:
    """Protobuf's JSON mapping allows both spellings of a field."""
    return record[camel] if camel in record else record.get(_snake(camel))


def _otlp_attributes(owner: dict[str, Any]) -> dict[str, Any]:
    return {
        item.get("key"): next(iter((item.get("value") or {}).values()), None) for item in owner.get("attributes") or []
    }


def _otlp_span(span: dict[str, Any], service: str | None) -> Span:
    start, end = (_nanoseconds(_either(span, f"{name}TimeUnixNano")) for name in ("start", "end"))
    status = str((span.get("status") or {}).get("code", 0)).upper().removeprefix("STATUS_CODE_")
    return Span(
        trace=_either(span, "traceId"),
        id=_either(span, "spanId"),
        parent=_either(span, "parentSpanId"),
        service=service,
        operation=span.get("name"),
        start=start,
        duration=end - start if end and start is not None else None,
        error=status in ("2", "ERROR")
        or (status not in ("1", "OK") and answered_with_an_error(_otlp_attributes(span))),
        server=span.get("kind") in (2, "SPAN_KIND_SERVER"),
    )


def _otlp(resources: list[Any]) -> Iterator[Span]:
    for resource in resources:
        service = _otlp_attributes(resource.get("resource") or {}).get("service.name")
        for scope in _either(resource, "scopeSpans") or _either(resource, "instrumentationLibrarySpans") or []:
            yield from (_otlp_span(span, service) for span in scope.get("spans") or [])


def _jaeger(trace: dict[str, Any]) -> Iterator[Span]:
    for span in trace["spans"] or []:
        tags = {tag.get("key"): str(tag.get("value")).lower() for tag in span.get("tags") or []}
        own_trace = (None, plain_id(span.get("traceID")))
        links = [link for link in span.get("references") or [] if plain_id(link.get("traceID")) in own_trace]
        links.sort(key=lambda link: link.get("refType") != "CHILD_OF")
        process = span.get("process") or (trace.get("processes") or {}).get(span.get("processID")) or {}
        status = tags.get("otel.status_code")
        yield Span(
            trace=span.get("traceID") or trace.get("traceID"),  # type: ignore[arg-type]
            id=span.get("spanID"),
            parent=links[0].get("spanID") if links else span.get("parentSpanID"),
            service=process.get("serviceName"),
            operation=span.get("operationName"),
            start=_nanoseconds(span.get("startTime"), 1000),
            duration=_nanoseconds(span.get("duration"), 1000),
            error=tags.get("error") == "true" or status == "error" or (status != "ok" and answered_with_an_error(tags)),
            server=tags.get("span.kind") == "server",
        )


def _zipkin(span: dict[str, Any]) -> Span:
    if "binaryAnnotations" in span:
        raise InputError("These are Zipkin v1 spans. Export them from the v2 API.")
    tags = span.get("tags") or {}
    return Span(
        trace=span["traceId"],
        id=span.get("id", ""),
        parent=span.get("parentId"),
        service=(span.get("localEndpoint") or {}).get("serviceName"),
        operation=span.get("name"),
        start=_nanoseconds(span.get("timestamp"), 1000),
        duration=_nanoseconds(span.get("duration"), 1000),
        error=str(tags.get("error", "false")).lower() != "false" or answered_with_an_error(tags),
        server=span.get("kind") == "SERVER",
        shared=bool(span.get("shared")),
    )


def _moment(text: str | None) -> int | None:
    return (datetime.fromisoformat(text).astimezone(UTC) - _EPOCH) // timedelta(microseconds=1) * 1000 if text else None


def _console(span: dict[str, Any]) -> Span:
    start, end = _moment(span.get("start_time")), _moment(span.get("end_time"))
    status, resource = (span.get("status") or {}).get("status_code"), span.get("resource") or {}
    return Span(
        trace=span["context"]["trace_id"],
        id=span["context"]["span_id"],
        parent=span.get("parent_id"),
        service=resource.get("attributes", resource).get("service.name"),
        operation=span.get("name"),
        start=start,
        duration=None if start is None or end is None else end - start,
        error=status == "ERROR" or (status != "OK" and answered_with_an_error(span.get("attributes") or {})),
        server=span.get("kind") == "SpanKind.SERVER",
    )


def spans_in(value: Any) -> Iterator[tuple[str, Span | None]]:
    """Each span in a JSON value, with the name of its format; and None for each record of logs or metrics."""
    if isinstance(value, list):
        for item in value:
            yield from spans_in(item)
    elif (resources := _either(value, "resourceSpans") or value.get("batches")) is not None:
        yield from (("OTLP", span) for span in _otlp(resources))
    elif "spans" in value:
        yield from (("Jaeger", span) for span in _jaeger(value))
    elif signal := next(
        (kind for name, kind in _OTHER_SIGNALS.items() if name in value or _snake(name) in value), None
    ):
        yield signal, None
    elif "traceId" in value:
        yield "Zipkin v2", _zipkin(value)
    elif isinstance(value.get("context"), dict):
        yield "console", _console(value)
    elif wrapper := next((name for name in ("data", "result", "trace") if name in value), None):
        yield from spans_in(value[wrapper] or [])
    elif value and "resourceSpans" not in value:
        raise InputError(
            f"The JSON is not {FORMATS}: it has the keys {', '.join(list(value)[:6])}. Export traces in one of those."
        )
