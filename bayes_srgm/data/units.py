"""Units of time that convert into each other."""

from __future__ import annotations

from bayes_srgm.errors import InputError

_NAMES = {
    1e-9: "ns nanosecond nanos",
    1e-6: "us µs μs microsecond micros",
    1e-3: "ms millisecond millis",
    1.0: "s sec second",
    60.0: "min minute",
    3600.0: "h hr hour",
    86400.0: "d day",
    604800.0: "week",
}
_SINGULAR = {name: length for length, names in _NAMES.items() for name in names.split()}
SECONDS = _SINGULAR | {f"{name}s": length for name, length in _SINGULAR.items() if len(name) > 2}


def conversion(what: str, source: str | None, target: str | None) -> float:
    """How many `target` units, those of `what`, make one `source` unit, that of the traces. None is an unstated
    unit."""
    if source == target:
        return 1.0
    if source is None or target is None:
        remedy = "Give the component a unit." if source else "Set time_unit in the components file, or unit in Traces."
        raise InputError(
            f"Units of time do not match: the traces are in {source or 'no stated unit'}, and {what} in "
            f"{target or 'no stated unit'}. {remedy}"
        )
    if source.lower() not in SECONDS or target.lower() not in SECONDS:
        raise InputError(
            f"Units of time do not match: the traces are in {source!r}, and {what} in {target!r}. "
            "Use one unit for both, or any of ns, us, ms, s, minute, hour, day and week."
        )
    return SECONDS[source.lower()] / SECONDS[target.lower()]
