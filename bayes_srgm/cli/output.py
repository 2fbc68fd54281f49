"""Where a command's results and progress go."""

from __future__ import annotations

import os
import sys
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from bayes_srgm.errors import InputError, printable


class Progress:
    """Steps on standard error. Those that differ only after a colon count as one, which a terminal updates in place."""

    def __init__(self) -> None:
        self.step = ""

    def __call__(self, message: str) -> None:
        step, line = message.partition(":")[0], printable(message)[:78] + "…"
        if step != self.step:
            print(line, file=sys.stderr)
        elif sys.stderr.isatty():
            print(f"\x1b[F\x1b[K{line}", file=sys.stderr)
        self.step = step


def emit(as_json: bool, payload: Callable[[], Mapping[str, Any]], sections: Callable[[], Sequence[Any]]) -> None:
    if as_json:
        from bayes_srgm.report.export import to_json

        print(to_json(payload()))
    else:
        from bayes_srgm.report.terminal import show

        show(sections())


def is_writable(path: str | Path) -> bool:
    folder = next(parent for parent in Path(os.path.realpath(path)).parents if parent.exists())
    return folder.is_dir() and os.access(folder, os.W_OK)


def check_output(path: str | Path | None, *inputs: str | Path | None) -> None:
    """Refuse, before any long work, an output that is one of the inputs or cannot be written."""
    if path is None:
        return
    from bayes_srgm.readers.tables.sources import files_of

    if os.path.exists(path):
        sources = [
            sys.stdin.fileno() if file == "-" else file for source in inputs if source for file in files_of(source)
        ]
        if any(os.path.exists(source) and os.path.samefile(source, path) for source in sources):
            raise InputError(f"{path} is an input, and would be overwritten. Name another output.")
    if os.path.isdir(path) or not is_writable(path):
        raise InputError(
            f"Cannot write {path}: it is a folder, or its folder is read-only. Name a file that you can write."
        )
