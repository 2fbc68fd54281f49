"""The SOP paper's methods on one series, or the SOP alone from given estimates."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from bayes_srgm.bayes.spells import infer_spells, sop_in_spells
from bayes_srgm.classical.mle import MLE, fit_mle
from bayes_srgm.classical.sop.environment_file import read_environment
from bayes_srgm.classical.sop.late_stage import LateStage, late_stage
from bayes_srgm.classical.sop.procedure import SOPLimit, estimated_point, sop_limit, sop_of
from bayes_srgm.classical.sop.sufficiency import Sufficiency, Thresholds, sufficiency_from
from bayes_srgm.classical.sop.switching import SwitchingSOP, switching_sop
from bayes_srgm.data.defects import Defects
from bayes_srgm.results import Interval, quantiles

FITTED = "fitted"  # the environment that a switching model infers
ONWARD_PATHS = 4000


@dataclass(frozen=True)
class SOPSettings:
    """`gains` are those of `sop_limit`. `environment` is a TOML file, "fitted" or None."""

    start: float | None
    gains: dict[str, Any]
    environment: str | None
    epsilon: float
    paths: int
    seed: int

    @property
    def switching_options(self) -> dict[str, Any]:
        return {**self.gains, "epsilon": self.epsilon, "paths": self.paths, "seed": self.seed}

    def switching_from(self, point: dict[str, float], start: float) -> SwitchingSOP:
        environment = read_environment(str(self.environment), point["alpha"], point["beta"])
        return switching_sop(environment, point["s"], start, **self.switching_options)


@dataclass(frozen=True, eq=False)
class SOPRun:
    limit: SOPLimit
    switching: SwitchingSOP | None

    def to_dict(self) -> dict[str, Any]:
        return self.limit.to_dict() | {"switching": self.switching.to_dict() if self.switching else None}


@dataclass(frozen=True, eq=False)
class SOPAnalysis:
    """`onward` is the defects that the late stage would find in `onward_length` more, if that was asked for."""

    mle: MLE
    run: SOPRun
    sufficiency: Sufficiency
    late_stage: LateStage
    onward_length: float | None
    onward: Interval | None

    def to_dict(self) -> dict[str, Any]:
        fields = self.run.to_dict() | {
            "estimate": {**self.mle.params, "status": self.mle.status},
            "sufficiency": self.sufficiency.to_dict(),
            "late_stage": self.late_stage.to_dict(),
        }
        if self.onward:
            fields["onward"] = self.onward
        return fields


def sop_from_point(point: dict[str, float], start: float, settings: SOPSettings) -> SOPRun:
    """`point` has alpha, beta and s."""
    limit = sop_limit(point["alpha"], point["beta"], point["s"], start, **settings.gains)
    return SOPRun(limit, settings.switching_from(point, start) if settings.environment else None)


def _sop_from_fit(mle: MLE, settings: SOPSettings) -> SOPRun:
    start = mle.curve.end if settings.start is None else settings.start
    limit, switching = sop_of(mle, start, **settings.gains), None
    if settings.environment == FITTED:
        spells = infer_spells(mle.data, seed=settings.seed)
        switching = sop_in_spells(spells, mle, start, **settings.switching_options)
    elif settings.environment:
        switching = settings.switching_from(estimated_point(mle), start)
    return SOPRun(limit, switching)


def analyse_sop(data: Defects, settings: SOPSettings, thresholds: Thresholds, onward: str | None) -> SOPAnalysis:
    mle, late = fit_mle(data), late_stage(data)
    run, length, coming = _sop_from_fit(mle, settings), None, None
    if onward:
        length = data.on_clock().span(onward, "--onward")
        coming = quantiles(late.simulate(length, ONWARD_PATHS, settings.seed))
    return SOPAnalysis(mle, run, sufficiency_from(mle, None, thresholds), late, length, coming)
