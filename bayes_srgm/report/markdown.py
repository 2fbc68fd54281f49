"""A summary in Markdown, for a CI job or a pull request. No text in it can link, mention, format or run anything."""

from __future__ import annotations

import re
from collections.abc import Sequence

from bayes_srgm.errors import printable
from bayes_srgm.report.document import Block, KeyNumbers, Table, Text

_ENTITIES = {"&": "&amp;", "<": "&lt;", ">": "&gt;"}
# A site links @name, #12, GH-12, :emoji: and addresses even when they are escaped. An unseen joiner stops that.
_LINKED = re.compile(r"@|#|:(?=\S)|\bwww(?=\.)|\bGH(?=-\d)", re.IGNORECASE)
_JOINER = "\u2060"


def inert(text: str) -> str:
    joined = _LINKED.sub(lambda match: match[0] + _JOINER, " ".join(printable(text).split()))
    escaped = re.sub(r"[\\`*_\[\]|~$!#]|^[-+=]|(?<=^\d)[.)](?= )", r"\\\g<0>", joined)
    return re.sub("[&<>]", lambda match: _ENTITIES[match[0]], escaped)


def _table(columns: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    lines = ["| " + " | ".join(map(inert, cells)) + " |" for cells in (columns, *rows)]
    return "\n".join([lines[0], "|" + " --- |" * len(columns), *lines[1:]])


def _paragraph(block: Block) -> str | None:
    if isinstance(block, KeyNumbers):
        return _table(["", "Value", ""], block.numbers)
    if isinstance(block, Table):
        return _table(block.columns, block.rows)
    if not isinstance(block, Text):
        return None
    if block.heading:
        return f"**{inert(block.heading)}.** {inert(block.text)}"
    return f"> **Caution:** {inert(block.text)}" if block.kind == "caveat" else inert(block.text)


def summary_of(title: str, blocks: Sequence[Block]) -> str:
    return "\n\n".join([f"### {inert(title)}", *filter(None, map(_paragraph, blocks))]) + "\n"
