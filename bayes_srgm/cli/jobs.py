"""The work of report, decide and backtest on one series, in a form that can be sent to any worker."""

from __future__ import annotations

import io
import sys
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from bayes_srgm.classical.sop.sufficiency import can_fit
from bayes_srgm.cli import output
from bayes_srgm.cli.options import Judging, Reading, Running
from bayes_srgm.data.defects import Defects
from bayes_srgm.data.groups import Groups, whole_of
from bayes_srgm.errors import InputError
from bayes_srgm.files import write_text
from bayes_srgm.release.backtest import backtest
from bayes_srgm.report.document import Section
from bayes_srgm.report.export import plain
from bayes_srgm.report.page import load_plots, series_page
from bayes_srgm.report.sections import release, series
from bayes_srgm.report.sections.data import data_section
from bayes_srgm.results import Progress, quiet
from bayes_srgm.workflows.answer import Question, answer
from bayes_srgm.workflows.series import analyse

_ONE_AT_A_TIME = threading.Lock()  # a Dask worker has threads, and neither Matplotlib nor PyTensor is safe among them


class Outcome(NamedTuple):
    payload: dict[str, Any]
    brief: Sequence[Section]  # for the terminal
    full: Sequence[Section]  # for the page


@dataclass(frozen=True)
class Job:
    command: str
    reading: Reading
    question: Question
    seed: int
    engine: str = "nuts"
    judging: Judging = field(default_factory=Judging)
    cuts: int = 5

    def run(
        self,
        source: Defects | Groups,
        progress: Progress = quiet,
        helper: Executor | None = None,
        meanwhile: Callable[[], object] | None = None,
    ) -> Outcome:
        data, about = whole_of(source), data_section(source)
        if self.command == "report":
            options = {
                "engine": self.engine,
                "thresholds": self.judging.thresholds(),
                "meanwhile": meanwhile,
                "seed": self.seed,
            }
            analysis = analyse(source, self.question, helper=helper, progress=progress, **options)  # type: ignore[arg-type]
            payload, brief, full = analysis.to_dict(), series.summary(analysis), series.full_report(analysis)
        elif self.command == "decide":
            found = answer(source, self.question, self.seed)
            payload, brief = found.to_dict(), [about, release.answer_section(found)]
            full = [brief[1], release.forecast_section(found.forecast, found.groups, alone=False), about]
        else:
            parts = (
                {name: part for name, part in source.items() if can_fit(part)}
                if self.reading.by and isinstance(source, Groups)
                else {}
            )
            question = self.question
            whole, *own = (
                backtest(
                    part, question.horizon, cuts=self.cuts, model=question.model, seed=self.seed, progress=progress
                )
                for part in (data, *parts.values())
            )
            payload = whole.to_dict() | {"groups": {replay.data.name: replay.to_dict() for replay in own} or None}
            full = [
                release.backtest_section(whole),
                *(replace(release.backtest_section(replay), title=replay.data.name) for replay in own),
                about,
            ]
            brief = [about, *full[:-1]]
        return Outcome(plain({**payload, "data": data.overview()}), brief, full)

    def __call__(self, name: str, content: bytes, page: bool) -> tuple[dict[str, Any], str | None]:
        """One file of a batch: its JSON and its page. The file travels as bytes, so workers need no shared disk."""
        stream = io.BytesIO(content)
        stream.name = name
        try:
            with _ONE_AT_A_TIME:
                source = self.reading.read(stream)
                outcome = self.run(source)
                return outcome.payload, series_page(whole_of(source), outcome.full) if page else None
        except InputError as error:
            return {"error": str(error)}, None


def run_one(job: Job, file: str, running: Running, model_file: str | None, helper: Executor | None) -> dict[str, Any]:
    output.check_output(running.out, file, model_file)
    source, progress = job.reading.read(file), output.Progress()
    outcome = job.run(source, progress, helper, load_plots if running.out else None)
    if running.out:
        progress("Drawing the page")
        write_text(running.out, series_page(whole_of(source), outcome.full))
    output.emit(running.as_json, lambda: outcome.payload, lambda: outcome.brief)
    if running.out:
        print(f"Wrote {running.out}", file=sys.stderr)
    return outcome.payload
