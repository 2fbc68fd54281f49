"""Many projects at once: a page for each, and an overview that is rewritten as each one finishes."""

from __future__ import annotations

import os
import sys
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from pathlib import Path
from typing import Any

from bayes_srgm.cli.jobs import Job
from bayes_srgm.cli.options import Running
from bayes_srgm.cli.output import check_output, emit
from bayes_srgm.data.examples import locate
from bayes_srgm.errors import InputError, printable
from bayes_srgm.files import write_text
from bayes_srgm.readers.tables.text import read_bytes
from bayes_srgm.report.document import Section
from bayes_srgm.report.export import to_json
from bayes_srgm.report.page import overview_page
from bayes_srgm.report.sections.overview import overview_table
from bayes_srgm.workflows.workers import cores, workers

SUFFIXES = (".csv", ".tsv", ".txt", ".dat", ".json", ".jsonl", ".xlsx", ".xls", ".ods")
RESULT = ".result.json"
IN_FLIGHT = 64  # files read and waiting for a worker


def _say(text: str) -> None:
    print(printable(text), file=sys.stderr)


def _projects(files: list[str]) -> dict[str, str]:
    """A distinct name for each file, folders opened."""
    paths = []
    for file in dict.fromkeys(files):
        if not os.path.isdir(file):
            paths.append(file)
            continue
        inside = sorted(path for path in Path(file).iterdir() if not path.name.startswith((".", "~$")))
        usable = [
            path
            for path in inside
            if path.is_file() and path.suffix.lower() in SUFFIXES and not path.name.endswith(RESULT)
        ]
        if not usable:
            raise InputError(f"The folder {file} has no defect files. They must end in {', '.join(SUFFIXES)}.")
        if others := [path.name for path in inside if path not in usable]:
            _say(f"Not read in {file}: {', '.join(others[:10])}{', …' * (len(others) > 10)}")
        paths += map(str, usable)
    projects, taken = {}, {"index"}
    for path in paths:
        stem = Path(path).stem
        name = next(
            name for name in (stem, *(f"{stem}-{n}" for n in range(2, len(paths) + 3))) if name.casefold() not in taken
        )
        projects[name] = path
        taken.add(name.casefold())
    return projects


class Batch:
    """`results` holds each project's JSON; one that has not finished has an empty error."""

    def __init__(self, files: list[str], out: str | None, other_inputs: list[str | None]) -> None:
        self.projects = _projects(files)
        self.results: dict[str, dict[str, Any]] = {name: {"error": None} for name in self.projects}
        self.overview = (
            None if out is None else Path(out) if out.lower().endswith((".html", ".htm")) else Path(out, "index.html")
        )
        self.folder = Path(f"{Path(out).with_suffix('')}-pages" if out and self.overview == Path(out) else out or "")
        for path in (
            [self.overview, *(self.folder / f"{name}{end}" for name in self.projects for end in (".html", RESULT))]
            if out
            else ()
        ):
            if path is self.overview or path.exists():  # type: ignore[union-attr]
                check_output(path, *self.projects.values(), *other_inputs)

    def finish(self, name: str, payload: dict[str, Any], page: str | None) -> None:
        if page:
            write_text(self.folder / f"{name}.html", page)
            write_text(self.folder / f"{name}{RESULT}", to_json(payload))
        self.results[name] = payload
        done = sum(result.get("error", True) is not None for result in self.results.values())
        _say(f"[{done}/{len(self.projects)}] {name}: {payload.get('error', 'done')}")
        if self.overview:
            pages = (os.path.relpath(self.folder / f"{name}.html", self.overview.parent) for name in self.results)
            links = [
                None if "error" in result else Path(page).as_posix()
                for page, result in zip(pages, self.results.values(), strict=True)
            ]
            write_text(
                self.overview,
                overview_page(overview_table(self.results), links, f"{done} of {len(links)} files processed."),
            )

    def run(self, job: Job, executor: Executor) -> None:
        waiting, running = list(self.projects.items()), {}  # type: ignore[var-annotated]
        while waiting or running:
            while waiting and len(running) < IN_FLIGHT:
                name, path = waiting.pop(0)
                try:
                    running[executor.submit(job, Path(path).name, read_bytes(locate(path)), bool(self.overview))] = name
                except (InputError, RuntimeError) as error:
                    self.finish(name, {"error": str(error)}, None)
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                self.finish(running.pop(future), *_result(future))


def _result(future: Future[Any]) -> tuple[dict[str, Any], str | None]:
    try:
        return future.result()
    except Exception as error:  # one file, or one lost worker, must not stop the rest
        return {"error": f"The analysis stopped unexpectedly ({error!r}). Run this file alone to see why."}, None


def run_batch(job: Job, files: list[str], running: Running, model_file: str | None) -> list[dict[str, Any]]:
    batch = Batch(files, running.out, [model_file])
    with workers(min(running.jobs or cores(), len(batch.projects)), running.scheduler) as executor:
        batch.run(job, executor)
    projects = [{"name": name, "file": batch.projects[name], **result} for name, result in batch.results.items()]
    emit(
        running.as_json,
        lambda: {"projects": projects, "seed": job.seed},
        lambda: [Section("Projects", [overview_table(batch.results)])],
    )
    if batch.overview:
        _say(f"Wrote {batch.overview}")
    return projects
