"""The commands backlog, plan and allocate."""

from dataclasses import dataclass
from typing import Annotated, Any

from typer import Argument, Option

from bayes_srgm.cli.options import (
    Effort,
    Export,
    Horizon,
    Json,
    Modelling,
    Reading,
    Seed,
    Settings,
    by_name,
    grouped,
    named_numbers,
)
from bayes_srgm.cli.output import check_output, emit
from bayes_srgm.errors import InputError, check_number

Page = Annotated[str | None, Option(metavar="PAGE", help="Also write an HTML page with the chart.")]
Confidence = Annotated[float, Option(help="The probability that counts as sure.")]


@grouped
def backlog(
    files: Export,
    modelling: Modelling,
    reading: Reading,
    settings: Settings,
    horizon: Horizon = None,
    max_open: Annotated[
        list[str] | None, Option(metavar="[GROUP=]N", help="Say when at most N will be open; 0 by default. Repeatable.")
    ] = None,
    confidence: Confidence = 0.9,
    effort: Effort = None,
    out: Page = None,
    seed: Seed = None,
    as_json: Json = False,
) -> None:
    """Open defects over time, and when they will fall to a number."""
    from bayes_srgm.files import write_text
    from bayes_srgm.release.backlog.forecast import forecast_backlog
    from bayes_srgm.report.page import series_page
    from bayes_srgm.report.sections.data import data_section
    from bayes_srgm.report.sections.meeting import backlog_section

    check_output(out, *files, modelling.model)
    source = reading.read(files)
    coming = forecast_backlog(source, horizon, model=modelling.chosen(reading), effort=effort, seed=seed)
    limits: dict[Any, Any] = named_numbers(max_open) or {None: 0}
    falls = [coming.falls_to(limit, confidence, group) for group, limit in limits.items()]
    sections = [data_section(source), backlog_section(coming, falls)]
    if out:
        write_text(out, series_page(coming.data, sections[::-1]))
    emit(as_json, lambda: coming.to_dict() | {"falls_to": falls, "data": coming.data.overview()}, lambda: sections)


@dataclass
class Charting:
    consumer_risk: Annotated[float, Option(help="The chart's chance of accepting too high a rate.")] = 0.1
    supplier_risk: Annotated[float, Option(help="The chart's chance of rejecting the rate itself.")] = 0.1
    discrimination: Annotated[float, Option(help="How many times the rate counts as too high.")] = 2.0
    tested: Annotated[
        str | None, Option(metavar="SPAN", help="Chart a demonstration that has run so long, and not the file.")
    ] = None
    failure_times: Annotated[
        str | None, Option(metavar="T,T,…", help="The times of that demonstration's failures.")
    ] = None

    def demonstration(self, history: Any) -> Any:
        """The failures to chart: those that the options give, or else the file's."""
        from bayes_srgm.data.defects import Defects

        if self.tested is None and self.failure_times is None:
            return history
        end, unit = _length(self.tested, "--tested", history), history.unit if history else "time unit"
        if self.failure_times is None:
            return Defects([end], [0], exact=True, unit=unit)
        times = [_length(text, "A failure time", history) for text in self.failure_times.split(",")]
        return Defects.from_times(times, end, unit=unit)


def _length(text: str | None, name: str, data: Any) -> Any:
    if text is None:
        return None
    if data is not None:
        return data.span(text, name)
    try:
        return check_number(name, float(text), above=0)
    except ValueError:
        raise InputError(f"{name} must be a positive number, in any one unit of time; got {text!r}.") from None


@grouped
def plan(
    charting: Charting,
    modelling: Modelling,
    reading: Reading,
    settings: Settings,
    files: Annotated[
        list[str] | None, Argument(metavar="[FILE...]", help="The testing so far, which gives the prior.")
    ] = None,
    rate: Annotated[float | None, Option(help="The failures per unit of time to be shown.")] = None,
    mtbf: Annotated[str | None, Option(metavar="SPAN", help="Or the mean time between failures.")] = None,
    failures: Annotated[int, Option(help="The most failures that the test may see.")] = 0,
    confidence: Confidence = 0.9,
    out: Page = None,
    seed: Seed = None,
    as_json: Json = False,
) -> None:
    """How long to test to show a failure rate, and Musa's demonstration chart."""
    from bayes_srgm.data.groups import whole_of
    from bayes_srgm.files import write_text
    from bayes_srgm.release.demonstration import demonstration_chart, plan_demonstration
    from bayes_srgm.release.forecast import forecast
    from bayes_srgm.report.page import render_page
    from bayes_srgm.report.sections.data import data_section
    from bayes_srgm.report.sections.meeting import demonstration_section

    check_output(out, *files or (), modelling.model)
    history = whole_of(reading.read(files)) if files else None
    prior = forecast(history, model=modelling.chosen(reading), seed=seed) if history else None
    between = _length(mtbf, "--mtbf", history)
    planned = plan_demonstration(rate, mtbf=between, failures=failures, confidence=confidence, forecast=prior)
    risks = {name: getattr(charting, name) for name in ("consumer_risk", "supplier_risk", "discrimination")}
    chart = demonstration_chart(charting.demonstration(history), planned.rate, **risks)
    sections = [*([data_section(history)] if history else []), demonstration_section(planned, chart)]
    if out:
        write_text(out, render_page("Demonstration plan", "", sections[::-1]))
    about = {"chart": chart.to_dict(), "data": history.overview() if history else None}
    emit(as_json, lambda: planned.to_dict() | about, lambda: sections)


@grouped
def allocate(
    files: Export,
    modelling: Modelling,
    reading: Reading,
    settings: Settings,
    budget: Annotated[float | None, Option(help="What the next interval's activities may cost.")] = None,
    find: Annotated[float | None, Option(help="Or the defects to be expected from them, at the least cost.")] = None,
    costs: Annotated[str | None, Option(metavar="COLUMN=N,…", help="Of a unit of each activity; 1 by default.")] = None,
    extrapolate: Annotated[bool, Option("--extrapolate", help="Allow effort outside the range seen.")] = False,
    seed: Seed = None,
    as_json: Json = False,
) -> None:
    """How to split the next interval's effort among the activities of --covariates."""
    from bayes_srgm.bayes.fit import fit
    from bayes_srgm.data.groups import whole_of
    from bayes_srgm.release.allocation import allocate_effort
    from bayes_srgm.report.sections.data import data_section
    from bayes_srgm.report.sections.further import allocation_section
    from bayes_srgm.results import repeatable_seed

    data = whole_of(reading.read(files))
    fitted = fit(data, modelling.chosen(reading) or "size_index", "direct", repeatable_seed(seed))
    best = allocate_effort(fitted, budget, defects=find, costs=by_name(costs, "--costs"), extrapolate=extrapolate)
    about = {"model": fitted.model.to_dict(), "data": data.overview()}
    emit(as_json, lambda: best.to_dict() | about, lambda: [data_section(data), allocation_section(best, fitted)])
