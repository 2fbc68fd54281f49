"""The usual order of severities and priorities: the gravest first."""

from __future__ import annotations

import re
from collections.abc import Iterable

_GRAVEST_FIRST = (
    "blocker block blocking showstopper immediate fatal", "urgent highest crash", "critical", "severe serious",
    "major high", "normal medium moderate average", "minor low", "lowest tweak text", "trivial cosmetic",
    "enhancement feature",
)  # fmt: skip
_RANKS = {word: rank for rank, words in enumerate(_GRAVEST_FIRST) for word in words.split()}
_NUMBERED = re.compile(r"(?:p|s|sev|severity|priority)[ -]?(\d)\b|(\d) ?[-.] ?[^\W\d]")


def _rank(name: str) -> int | None:
    if numbered := _NUMBERED.match(name.casefold()):
        return int(numbered[1] or numbered[2])
    return next((_RANKS[word] for word in re.findall(r"[^\W_]+", name.casefold()) if word in _RANKS), None)


def in_usual_order(names: Iterable[str]) -> list[str]:
    """Sorted if most of the names are severities, with the others last; and otherwise as they are."""
    ranks = {name: _rank(name) for name in names}
    known = {name: rank for name, rank in ranks.items() if rank is not None}
    if len(known) <= len(ranks) / 2:
        return list(ranks)
    return [*sorted(known, key=known.__getitem__), *(name for name in ranks if name not in known)]
