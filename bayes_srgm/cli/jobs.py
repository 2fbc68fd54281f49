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
from bayes_srgm.release.backtest import Backtest, backtest
from bayes_srgm.report.document import Section
from bayes_srgm.report.export import plain
from bayes_srgm.report.page import load_plots, series_page
from bayes_srgm.report.sections import release, series
from bayes_srgm.report.sections.data import data_section
from bayes_srgm.results import Progress, quiet
from bayes_srgm.workflows.answer import Question, answer
from bayes_srgm.workflows.many import Finished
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
        if self.command == "report":
            outcome = self._report(source, progress, helper, meanwhile)
        elif self.command == "decide":
            outcome = self._decide(source)
        else:
            outcome = self._backtest(source, progress)
        return outcome._replace(payload=plain({**outcome.payload, "data": whole_of(source).overview()}))

    def _report(
        self,
        source: Defects | Groups,
        progress: Progress,
        helper: Executor | None,
        meanwhile: Callable[[], object] | None,
    ) -> Outcome:
        analysis = analyse(
            source,
            self.question,
            engine=self.engine,
            thresholds=self.judging.thresholds(),
            seed=self.seed,
            helper=helper,
            meanwhile=meanwhile,
            progress=progress,
        )
        return Outcome(analysis.to_dict(), series.summary(analysis), series.full_report(analysis))

    def _decide(self, source: Defects | Groups) -> Outcome:
        found = answer(source, self.question, self.seed)
        about, verdict = data_section(source), release.answer_section(found)
        forecast = release.forecast_section(found.forecast, found.groups, alone=False)
        return Outcome(found.to_dict(), [about, verdict], [verdict, forecast, about])

    def _backtest(self, source: Defects | Groups, progress: Progress) -> Outcome:
        def replay(data: Defects) -> Backtest:
            horizon, model = self.question.horizon, self.question.model
            return backtest(data, horizon, cuts=self.cuts, model=model, seed=self.seed, progress=progress)

        whole, groups = replay(whole_of(source)), {}
        if self.reading.by and isinstance(source, Groups):
            groups = {name: replay(part) for name, part in source.items() if can_fit(part)}
        sections = [release.backtest_section(whole)]
        sections += [replace(release.backtest_section(own), title=name) for name, own in groups.items()]
        payload = whole.to_dict() | {"groups": {name: own.to_dict() for name, own in groups.items()} or None}
        about = data_section(source)
        return Outcome(payload, [about, *sections], [*sections, about])

    def __call__(self, name: str, content: bytes, page: bool) -> Finished:
        """One file of a batch: its JSON and its page."""
        stream = io.BytesIO(content)
        stream.name = name
        try:
            with _ONE_AT_A_TIME:
                source = self.reading.read(stream)
                outcome = self.run(source)
                return Finished(outcome.payload, series_page(whole_of(source), outcome.full) if page else None)
        except InputError as error:
            return Finished({"error": str(error)})


def run_one(
    job: Job, files: list[str], running: Running, model_file: str | None, helper: Executor | None
) -> dict[str, Any]:
    output.check_output(running.out, *files, model_file)
    source, progress = job.reading.read(files), output.Progress()
    outcome = job.run(source, progress, helper, load_plots if running.out else None)
    if running.out:
        progress("Drawing the page")
        write_text(running.out, series_page(whole_of(source), outcome.full))
    output.emit(running.as_json, lambda: outcome.payload, lambda: outcome.brief)
    if running.out:
        print(f"Wrote {running.out}", file=sys.stderr)
    return outcome.payload
