"""The SOP limit as a function of posterior draws."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from bayes_srgm.bayes.posterior import Posterior
from bayes_srgm.classical.sop.procedure import SOP_FAMILIES, Gains, judge_paths, sop_paths, sop_total
from bayes_srgm.results import Array

DRAWS, STEPS = 1000, 100


@dataclass(frozen=True, eq=False)
class SOPDraws:
    """`s` and `total` hold the limits of the draws that have one."""

    s: Array
    total: Array
    share_without_limit: float


def sop_over_draws(posterior: Posterior) -> SOPDraws:
    values: dict[str, Any] = {**posterior.thinned(DRAWS).curves.values(), **SOP_FAMILIES[posterior.model.family]}
    alpha, beta, s = np.broadcast_arrays(values["alpha"], values["beta"], values["s"])
    end = posterior.window.end
    limits = judge_paths(sop_paths(alpha, beta, s, end, Gains.starting_at(end), steps=STEPS)[1])[0]
    found = ~np.isnan(limits) & (alpha > 0)  # α underflows where s is in the hundreds
    return SOPDraws(limits[found], sop_total(alpha[found], limits[found]), float(1 - found.mean()))
