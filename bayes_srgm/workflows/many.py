"""Running one job on many projects' files."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from pathlib import Path
from typing import Any, NamedTuple

from bayes_srgm.data.examples import locate
from bayes_srgm.errors import InputError
from bayes_srgm.readers.tables.text import read_bytes
from bayes_srgm.results import Progress
from bayes_srgm.workflows.cluster import Cluster

COMPRESSED = (".gz", ".xz", ".bz2", ".zip")
SUFFIXES = (".csv", ".tsv", ".txt", ".dat", ".json", ".jsonl", ".xlsx", ".xls", ".ods", ".xml", ".parquet", *COMPRESSED)
PATIENCE = 1  # second between looks at whether the workers are still there
RESULT = ".result.json"
IN_FLIGHT = 64  # files read and waiting for a worker
MOST_NAMED = 10  # files, in a message


class Finished(NamedTuple):
    """A project's JSON, which has an "error" if it failed, and its page if one was drawn."""

    payload: dict[str, Any]
    page: str | None = None


def _files_in(folder: str, say: Progress) -> list[str]:
    inside = sorted(path for path in Path(folder).iterdir() if not path.name.startswith((".", "~$")))
    usable = [
        path for path in inside if path.is_file() and path.suffix.lower() in SUFFIXES and not path.name.endswith(RESULT)
    ]
    if not usable:
        raise InputError(f"The folder {folder} has no defect files. They must end in {', '.join(SUFFIXES)}.")
    others = [path.name for path in inside if path not in usable]
    if others:
        more = ", …" if len(others) > MOST_NAMED else ""
        say(f"Not read in {folder}: {', '.join(others[:MOST_NAMED])}{more}")
    return list(map(str, usable))


def find_projects(files: list[str], say: Progress) -> dict[str, str]:
    """A distinct name for each file, folders opened. `say` is told what a folder holds besides."""
    paths = []
    for file in dict.fromkeys(files):
        paths += _files_in(file, say) if os.path.isdir(file) else [file]
    projects, taken = {}, {"index"}
    for path in paths:
        stem = Path(Path(path).stem if Path(path).suffix.lower() in COMPRESSED else path).stem
        name, repeat = stem, 1
        while name.casefold() in taken:
            repeat += 1
            name = f"{stem}-{repeat}"
        projects[name] = path
        taken.add(name.casefold())
    return projects


def run_each(
    job: Callable[[str, bytes], Finished], projects: Mapping[str, str], executor: Executor
) -> Iterator[tuple[str, Finished]]:
    """Each project's name and result, as it finishes. The job gets a file's path and bytes: workers share no disk."""
    waiting = list(projects.items())
    running: dict[Future[Finished], str] = {}
    while waiting or running:
        while waiting and len(running) < IN_FLIGHT:
            name, path = waiting.pop(0)
            try:
                content = read_bytes(locate(path))
            except InputError as error:
                yield name, Finished({"error": str(error)})
                continue
            try:
                running[executor.submit(job, path, content)] = name
            except RuntimeError as error:  # a process of the pool has died
                yield name, Finished({"error": str(error)})
        done = wait(running, PATIENCE, FIRST_COMPLETED).done
        for future in sorted(done, key=_has_failed):
            if _has_failed(future) and isinstance(executor, Cluster):
                executor.check()
            yield running.pop(future), _result(future)
        if running and isinstance(executor, Cluster):
            executor.check()


def _has_failed(future: Future[Finished]) -> bool:
    return future.cancelled() or future.exception() is not None


def _result(future: Future[Finished]) -> Finished:
    try:
        return future.result()
    except Exception as error:  # one file, or one lost worker, must not stop the rest
        return Finished({"error": f"The analysis stopped unexpectedly ({error!r}). Run this file alone to see why."})
