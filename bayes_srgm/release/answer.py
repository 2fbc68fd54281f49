"""A release question, and the whole answer to it: forecast, verdict or ladder, and costs."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from bayes_srgm.bayes.model import Model
from bayes_srgm.data.defects import Defects
from bayes_srgm.data.groups import Groups, whole_of
from bayes_srgm.errors import check_level
from bayes_srgm.release.cost import CostCurve, Costs, least_cost
from bayes_srgm.release.decision import Decision, Limit, criteria_of, judge, ladder
from bayes_srgm.release.forecast import Forecast, forecast
from bayes_srgm.release.shares import GroupForecast, split
from bayes_srgm.results import Seed


@dataclass(frozen=True)
class Question:
    """The arguments of `decide`, and the costs if there are any. Every limit is optional."""

    max_defects: Limit = None
    max_remaining: Limit = None
    max_rate: Limit = None
    horizon: float | str | None = None
    confidence: float = 0.9
    effort: float | None = None
    model: Model | str | None = None
    costs: Costs | None = None


@dataclass(frozen=True, eq=False)
class Answer:
    """Without a criterion there is no `decision`, only the `ladder`."""

    forecast: Forecast
    groups: GroupForecast | None
    decision: Decision | None
    ladder: list[dict[str, Any]]
    cost: CostCurve | None

    def to_dict(self) -> dict[str, Any]:
        verdict = (
            self.decision.to_dict()
            if self.decision
            else {"verdict": None, "probability": None, "caveats": self.forecast.caveats}
        )
        return {
            **verdict,
            "ladder": self.ladder,
            "cost": self.cost.to_dict() if self.cost else None,
            "forecast": self.forecast.to_dict(),
            "groups": self.groups.to_dict() if self.groups else None,
            "seed": self.forecast.seed,
        }


def answer(data: Defects | Groups, question: Question, seed: Seed) -> Answer:
    bounded = question.horizon is not None or question.effort is not None
    criteria = criteria_of(data, question.max_defects, question.max_remaining, question.max_rate, bounded)
    confidence = check_level(question.confidence, "confidence")
    whole = forecast(whole_of(data), question.horizon, model=question.model, effort=question.effort, seed=seed)
    parts = split(data, whole) if isinstance(data, Groups) else None
    decision = judge(criteria, confidence, whole, parts) if criteria else None
    return Answer(whole, parts, decision, ladder(whole), least_cost(whole, question.costs) if question.costs else None)
