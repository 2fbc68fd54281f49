"""The report on a series, in the order in which it is read."""

from __future__ import annotations

from bayes_srgm.report.document import Section, Text
from bayes_srgm.report.sections import models, paper, release
from bayes_srgm.report.sections.data import data_section
from bayes_srgm.statuses import SufficiencyVerdict
from bayes_srgm.workflows.series import Analysis

ONE_CURVE = (
    "The answer above allows for new waves of defects, as real projects have them. From "
    "here on, each figure rests on one "
    "model and so looks more certain. Where they differ, decide by the answer above."
)


def _opening(analysis: Analysis) -> Section:
    sufficiency = {
        SufficiencyVerdict.SUFFICIENT: "testing is sufficient",
        SufficiencyVerdict.CONTINUE: "testing should continue",
        SufficiencyVerdict.UNDETERMINED: "it is too early to tell",
    }
    second = (
        "A second opinion, the SOP paper's criterion, asks whether nearly all defects are found: by it, "
        f"{sufficiency[analysis.paper.sufficiency.verdict]}."
    )
    return release.answer_section(
        analysis.answer, (analysis.backtest.sentence, second, *([analysis.conflict] if analysis.conflict else []))
    )


def summary(analysis: Analysis) -> list[Section]:
    """What the terminal shows."""
    return [data_section(analysis.data), _opening(analysis), models.posterior_section(analysis.fit, analysis.agreement)]


def full_report(analysis: Analysis) -> list[Section]:
    answer, methods, clock = analysis.answer, analysis.paper, analysis.data.on_clock()
    return [
        _opening(analysis),
        release.forecast_section(answer.forecast, answer.groups, alone=False),
        release.backtest_section(analysis.backtest),
        data_section(analysis.data),
        *([] if answer.forecast.model else [Section("For the analyst", [Text(ONE_CURVE)])]),
        models.posterior_section(analysis.fit, analysis.agreement),
        *([models.groups_section(analysis.separate, analysis.pooled)] if analysis.separate else []),
        models.checks_section(analysis.checks, answer.forecast.trend, analysis.sensitivity),
        paper.process_section(methods.late_stage, methods.spells),
        paper.sop_section(methods.sop, methods.switching, clock.unit),
        paper.sufficiency_section(methods.sufficiency, clock, methods.s_bands),
        models.comparison_section(analysis.comparison),
    ]
