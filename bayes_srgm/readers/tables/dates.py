"""Dates as trackers and spreadsheets write them, in several languages."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from datetime import date
from functools import cache
from typing import NamedTuple

import numpy as np

from bayes_srgm.errors import InputError
from bayes_srgm.readers.tables.vocabulary import fold
from bayes_srgm.results import Array

LANGUAGES = ("en", "uk", "ru", "de", "fr", "es", "pt", "it", "nl")
ORDERS = ("dmy", "mdy", "ymd")
EPOCH = date(1970, 1, 1).toordinal()
_CLOCK = re.compile(
    r"(?<!\d)(\d{1,2}):(\d\d)(?::(\d\d)([.,]\d+)?)?\s*(?:([ap])\.?\s?m\b\.?|([дп])п\b)?\s*(?:(z|utc|gmt)\b)?\s*(?:([-+])(\d\d?):?(\d\d)?(?!\d))?",
    re.IGNORECASE,
)
_WEEK = re.compile(r"(\d{4})[-/ ]?w(\d{1,2})|w(\d{1,2})[-/ ](\d{4})")


class Dates(NamedTuple):
    """`period` is "week" or "month" for labels of those; `fractions` are the parts of a second."""

    moments: Array
    fractions: Array
    timed: bool
    period: str | None
    notes: list[str]


@cache
def _months() -> dict[str, int]:
    """Month names, and every abbreviation of three letters or more that has one meaning."""
    from babel.dates import get_month_names

    meanings: dict[str, set[int]] = {"mrz": {3}, "maerz": {3}}
    for language in LANGUAGES:
        for context in ("format", "stand-alone"):
            for width in ("wide", "abbreviated"):
                for month, name in get_month_names(width, context, language).items():
                    word = fold(name).strip(".")
                    for size in range(3, len(word) + 1):
                        meanings.setdefault(word[:size], set()).add(month)
    return {word: months.pop() for word, months in meanings.items() if len(months) == 1}


def _year(digits: str) -> int:
    return int(digits) + (0 if len(digits) > 2 else 2000 if int(digits) < 70 else 1900)


def _readings(text: str) -> tuple[dict[str, int], str | None]:
    """The day numbers that the date part of a cell can mean, by order of its fields ("" if the order is evident)."""
    text = fold(text)
    numbers, period = re.findall(r"\d+", text), None
    names = re.findall(r"[^\W\d]{3,}", text)
    months = [_months()[word] for word in names if word in _months()]
    fields: dict[str, tuple[str, str | int, str | int]] = {}
    if week := _WEEK.fullmatch(text):
        try:
            return {"": date.fromisocalendar(int(week[1] or week[4]), int(week[2] or week[3]), 1).toordinal()}, "week"
        except ValueError:
            return {}, None
    if months and len(numbers) == 2:  # a weekday, which may look like a month, comes before the month
        day, year = numbers[::-1] if len(numbers[0]) == 4 else numbers
        fields[""] = (year, months[-1], day)
    elif len(numbers) == 1 and len(numbers[0]) == 8:
        fields[""] = (numbers[0][:4], numbers[0][4:6], numbers[0][6:])
    elif len(numbers) + bool(months) == 2 and len(year := max(numbers, key=len)) == 4:
        fields[""], period = (year, months[-1] if months else min(numbers, key=len), 1), "month"
    elif len(numbers) == 3 and len(numbers[0]) == 4:
        fields[""] = (numbers[0], numbers[1], numbers[2])
    elif len(numbers) == 3:
        first, second, third = numbers
        fields = {"dmy": (third, second, first), "mdy": (third, first, second)}
        if len(third) < 3:
            fields["ymd"] = (first, second, third)
    readings = {}
    for order, (y, m, d) in fields.items():
        try:
            readings[order] = date(_year(y), int(m), int(d)).toordinal()
        except (ValueError, OverflowError):
            continue
    return readings, period


def _split_clock(cell: str) -> tuple[str, float | None, int | None]:
    """The date part, the seconds since midnight (NaN if impossible) and the zone's offset, where the cell has them."""
    match = _CLOCK.search(cell)
    if match is None:
        return cell, None, None
    hour, minute, second, fraction, half, cyrillic, utc, sign, zone_hours, zone_minutes = match.groups()
    hours = int(hour)
    if half or cyrillic:
        hours = hours % 12 + 12 * ((half or cyrillic).lower() in "pп")
    seconds = hours * 3600 + int(minute) * 60 + int(second or 0) + (float("." + fraction[1:]) if fraction else 0)
    offset = int(f"{sign}1") * (int(zone_hours) * 3600 + int(zone_minutes or 0) * 60) if sign else 0 if utc else None
    possible = seconds <= 86400 and int(minute) < 60
    return f"{cell[: match.start()]} {cell[match.end() :]}", seconds if possible else np.nan, offset


def _choose_order(parts: dict[str, dict[str, int]], first_row: dict[str, int], given: str | None) -> str:
    unsure = {text: readings for text, readings in parts.items() if "" not in readings}
    if given or not unsure:
        return given or ""
    example = next(iter(unsure))
    # Year first with two digits is written with dashes alone, and dots mean day first wherever they are used.
    usual = ["dmy", "mdy", *(["ymd"] if "-" in example else [])]
    possible = [order for order in usual if all(order in readings for readings in unsure.values())]
    if not possible:
        return max(usual, key=lambda order: sum(order in readings for readings in unsure.values()))
    if re.search(r"\d\. ?\d+\.", example) or all(
        len({readings[o] for o in possible}) == 1 for readings in unsure.values()
    ):
        return possible[0]
    example = next(text for text, readings in unsure.items() if len({readings[o] for o in possible}) > 1)
    raise InputError(
        f"Row {first_row[example]}: the date {example.strip()!r} is ambiguous, and no other date "
        "shows whether the day or the month "
        f"comes first. Pass --date-order {' or --date-order '.join(possible)}."
    )


def _from_serials(cells: Sequence[str]) -> Dates | None:
    """Spreadsheet day numbers, or Unix seconds or milliseconds."""
    if not all(re.fullmatch(r"\d{5}([.,]\d+)?|\d{9,10}(\.\d+)?|\d{12,13}", cell) for cell in cells):
        return None
    values = np.array([float(cell.replace(",", ".")) for cell in cells])
    seconds = np.select([values < 1e6, values < 1e11], [np.round((values - 25569) * 86400), values], values / 1000)
    kind = "spreadsheet day numbers" if values[0] < 1e6 else "Unix time, in UTC"
    return Dates(
        np.floor(seconds).astype("datetime64[s]"),
        seconds % 1,
        bool((seconds % 86400).any()),
        None,
        [f"Dates were read as {kind}."],
    )


def read_dates(cells: Sequence[str], rows: Sequence[int], order: str | None = None) -> Dates:
    """One order of day and month holds for all cells. Times keep their zone; mixed zones move to the commonest."""
    if serials := _from_serials(cells):
        return serials
    texts, clocks, offsets = zip(*(_split_clock(cell[:80]) for cell in cells), strict=True)
    first_row = dict(zip(reversed(texts), reversed(rows), strict=True))
    parsed = {text: _readings(text) for text in dict.fromkeys(texts)}
    chosen = _choose_order({text: readings for text, (readings, _) in parsed.items() if readings}, first_row, order)
    day_of = {text: readings.get("", readings.get(chosen, np.nan)) - EPOCH for text, (readings, _) in parsed.items()}
    seconds = np.array([day_of[text] for text in texts], float) * 86400
    within = np.array([clock or 0 for clock in clocks], float)
    if (bad := np.isnan(seconds + within)).any():
        at = int(bad.argmax())
        as_others = f" in the order {chosen}" if chosen else ""
        raise InputError(
            f"Row {rows[at]}: cannot read {cells[at][:60]!r} as a date{as_others}. Correct it; "
            "2024-03-12 14:31 always works."
        )
    notes = (
        [f"Dates were read in the order {'/'.join({'d': 'day', 'm': 'month', 'y': 'year'}[c] for c in chosen)}."]
        if chosen
        else []
    )
    if len(zones := Counter(offset for offset in offsets if offset is not None)) > 1:
        common = max(zones, key=lambda offset: (zones[offset], -abs(offset), offset))
        seconds += np.array([0 if offset is None else common - offset for offset in offsets])
        notes.append(f"Times in several zones were moved to the commonest, UTC{common / 3600:+g}.")
    periods = {period for _, period in parsed.values()}
    moments = (seconds + np.floor(within)).astype(np.int64).astype("datetime64[s]")
    return Dates(moments, within % 1, bool(within.any()), periods.pop() if len(periods) == 1 else None, notes)
