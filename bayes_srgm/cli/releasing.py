"""The commands about a release: report, forecast, decide and backtest."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from typing import Annotated, Any

from typer import Exit, Option

from bayes_srgm.cli.options import (
    Asking,
    Effort,
    Engine,
    Export,
    Files,
    Horizon,
    Json,
    Judging,
    Modelling,
    Reading,
    Running,
    Seed,
    Settings,
    Summary,
    grouped,
)
from bayes_srgm.cli.output import check_output, emit, is_writable
from bayes_srgm.errors import InputError, NoRelease


def _is_batch(files: list[str], reading: Reading, running: Running) -> bool:
    if reading.merge and running.scheduler:
        raise InputError("--merge makes one project of the files, and --scheduler spreads many. Leave one of them out.")
    return not reading.merge and (len(files) > 1 or os.path.isdir(files[0]) or bool(running.scheduler))


@contextmanager
def _summarising(summary: str | None, running: Running, *inputs: str | None) -> Iterator[None]:
    """An earlier run's summary must not outlive a run that fails: it may say "release"."""
    if summary is None:
        yield
        return
    from bayes_srgm.files import write_text
    from bayes_srgm.report.document import Text
    from bayes_srgm.report.markdown import summary_of

    check_output(summary, *inputs)
    if running.out and os.path.realpath(running.out) == os.path.realpath(summary):
        raise InputError(f"--out and --summary both name {summary}. Give each a file of its own.")
    write_text(summary, summary_of("No verdict", [Text("The command did not finish.")]))
    try:
        yield
    except InputError as error:
        write_text(summary, summary_of("No verdict", [Text(str(error))]))
        raise


def _run(
    command: str,
    files: list[str],
    reading: Reading,
    asking: Asking,
    modelling: Modelling,
    running: Running,
    settings: Settings,
    summary: str | None = None,
    **options: Any,
) -> list[dict[str, Any]]:
    """Run on one file or many, and return the JSON of each."""
    from bayes_srgm.workflows.workers import cores, preload, workers

    many = _is_batch(files, reading, running)
    wants_helper = command == "report" and not many and (running.jobs or cores()) > 1
    with (
        _summarising(summary, running, *files, modelling.model),
        workers(1) if wants_helper else nullcontext() as helper,
    ):
        if helper:  # it imports the library while this process does
            helper.submit(preload, "bayes_srgm.workflows.series")
        from bayes_srgm.cli.batch import run_batch
        from bayes_srgm.cli.jobs import Job, run_one
        from bayes_srgm.results import repeatable_seed

        question, seed = asking.question(modelling.chosen(reading)), repeatable_seed(running.seed)
        job = Job(command, reading, modelling, question, seed, bool(running.out), bool(settings.config), **options)
        if not many:
            return [run_one(job, files, running, summary, helper)]
        results = run_batch(job, files, running, summary)
    if any("error" in result for result in results):
        raise Exit(2)
    return results


@grouped
def report(
    files: Files,
    running: Running,
    asking: Asking,
    modelling: Modelling,
    reading: Reading,
    judging: Judging,
    settings: Settings,
    engine: Engine = "nuts",
    draws: Annotated[int, Option(help="Of the posterior, in each of four chains.")] = 1000,
    summary: Summary = None,
) -> None:
    """The whole analysis, as one HTML page and a short summary."""
    if running.out is None and not running.as_json:
        import tempfile

        running.out = "bayes-srgm-reports" if _is_batch(files, reading, running) else "report.html"
        if not is_writable(running.out):
            running.out = os.path.join(tempfile.mkdtemp(prefix="bayes-srgm-"), running.out)
    _run(
        "report",
        files,
        reading,
        asking,
        modelling,
        running,
        settings,
        summary,
        engine=engine,
        draws=draws,
        judging=judging,
    )


@grouped
def decide(
    files: Files,
    asking: Asking,
    running: Running,
    modelling: Modelling,
    reading: Reading,
    settings: Settings,
    gate: Annotated[bool, Option("--gate", help="Exit with 1 for any verdict but release.")] = False,
    summary: Summary = None,
) -> None:
    """May we release? Release, continue or undetermined, and why."""
    if gate and not (asking.max_defects or asking.max_remaining or asking.max_rate or asking.max_open):
        raise InputError(
            "--gate needs a criterion. Give --max-defects or --max-open with --horizon, or --max-remaining, or "
            "--max-rate."
        )
    results = _run("decide", files, reading, asking, modelling, running, settings, summary)
    if gate and any(result["verdict"] != "release" for result in results):
        raise NoRelease


@grouped
def backtest(
    files: Files,
    running: Running,
    modelling: Modelling,
    reading: Reading,
    settings: Settings,
    horizon: Horizon = None,
    cuts: Annotated[int, Option(help="How many past moments to forecast from.")] = 5,
) -> None:
    """Replay the history: what would have been forecast, and what happened."""
    _run("backtest", files, reading, Asking(horizon=horizon), modelling, running, settings, cuts=cuts)


@grouped
def forecast(
    files: Export,
    modelling: Modelling,
    reading: Reading,
    settings: Settings,
    horizon: Horizon = None,
    mission: Annotated[
        str | None, Option(metavar="SPAN", help="The time for the chance of no failure. By default, the horizon.")
    ] = None,
    effort: Effort = None,
    out: Annotated[str | None, Option(metavar="PAGE", help="Also write an HTML page with the fan chart.")] = None,
    seed: Seed = None,
    as_json: Json = False,
) -> None:
    """Defects to come and remaining, the rate now, and the chance of no failure."""
    from bayes_srgm.data.groups import Groups
    from bayes_srgm.files import write_text
    from bayes_srgm.release.forecast import forecast as predict
    from bayes_srgm.release.group_forecast import forecast_groups
    from bayes_srgm.report.page import series_page
    from bayes_srgm.report.sections.data import data_section
    from bayes_srgm.report.sections.meeting import releases_section
    from bayes_srgm.report.sections.release import forecast_section

    check_output(out, *files, modelling.model)
    source = reading.read(files)
    options = {"model": modelling.chosen(reading), "effort": effort, "seed": seed}
    parts = forecast_groups(source, horizon, **options) if isinstance(source, Groups) else None
    whole = parts.whole if parts else predict(source, horizon, **options)
    sections = [data_section(source), forecast_section(whole, parts, mission)]
    sections += [releases_section(whole)] if whole.data.earlier else []
    if out:
        write_text(out, series_page(whole.data, [*sections[1:], sections[0]]))
    others = {"groups": parts.to_dict() if parts else None, "data": whole.data.overview()}
    emit(as_json, lambda: whole.to_dict(mission=mission) | others, lambda: sections)
