"""Models side by side, and a closer look at the best of them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from bayes_srgm.bayes.assessment.checks import FitChecks, check_fit
from bayes_srgm.bayes.assessment.comparison import Comparison, compare
from bayes_srgm.bayes.assessment.prior_weight import PriorSensitivity, prior_sensitivity
from bayes_srgm.bayes.fit import fit
from bayes_srgm.bayes.model import Model, specify
from bayes_srgm.classical.trend import Trend, trend_test
from bayes_srgm.data.defects import Defects
from bayes_srgm.results import Progress, Seed


@dataclass(frozen=True, eq=False)
class ModelStudy:
    """`checks` and `sensitivity` are of the best model. It has no `sensitivity` if it has no total."""

    models: Comparison
    checks: FitChecks
    trend: Trend
    sensitivity: PriorSensitivity | None

    def to_dict(self) -> dict[str, Any]:
        return self.models.to_dict() | {
            "checks": self.checks.to_dict(),
            "trend": self.trend.to_dict(),
            "sensitivity": self.sensitivity.to_dict() if self.sensitivity else None,
        }


def study_models(
    data: Defects,
    families: Sequence[str | Model],
    noises: Sequence[str],
    rank_by: str,
    seed: Seed,
    progress: Progress,
    **options: Any,
) -> ModelStudy:
    """`options` are further keywords of `compare`."""
    models = compare(data, families, noises, rank_by=rank_by, seed=seed, progress=progress, **options)
    checks = check_fit(fit(data, models.best, "direct", models.seed))
    sensitivity = prior_sensitivity(data, models.best, models.seed) if specify(models.best).family.finite else None
    return ModelStudy(models, checks, trend_test(data), sensitivity)
