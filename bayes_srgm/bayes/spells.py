"""The busy and quiet spells that a switching model infers, and the SOP in that environment."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from bayes_srgm.bayes.engines.diagnostics import troubles
from bayes_srgm.bayes.fit import Fit, fit, posterior_of
from bayes_srgm.bayes.model import Model
from bayes_srgm.bayes.noise import Switching
from bayes_srgm.caveats import Caveat
from bayes_srgm.classical.mle import MLE
from bayes_srgm.classical.sop.procedure import estimated_point
from bayes_srgm.classical.sop.semi_markov import SemiMarkov
from bayes_srgm.classical.sop.switching import SOPEnvironment, SwitchingSOP, switching_sop
from bayes_srgm.data.defects import Defects
from bayes_srgm.results import Array, Interval, Result, Seed, frame, number, quantiles, rounded

if TYPE_CHECKING:
    import pandas as pd

INTERVALS = 60
DRAWS, SMOOTHED_DRAWS = 250, 500  # in each chain; and in all, for the chance of a busy spell
CLEAR_SPELL = 0.3  # how far from even that chance must get, somewhere


@dataclass(frozen=True, eq=False, repr=False)
class Spells(Result):
    """`busy` is the probability, given the whole series, that each interval of `data` fell in a busy spell."""

    data: Defects
    busy: Array
    fit: Fit

    @property
    def ratio(self) -> Interval:
        """Of the busy rate to the quiet one."""
        return quantiles(1 + self.fit.draws["contrast"])

    @property
    def length(self) -> Interval:
        """The mean length of a spell."""
        return quantiles(self.fit.draws["persistence"])

    @property
    def sentence(self) -> str:
        if np.abs(self.busy - 0.5).max() < CLEAR_SPELL:
            return "The data show no clear busy or quiet spells, so their strength and length rest on the prior."
        length = self.data.describe_span(rounded(self.length.median))
        return (
            f"Busy spells find about {number(self.ratio.median, 2)} times as much as quiet ones, "
            f"and a spell lasts about {length}."
        )

    @property
    def caveats(self) -> tuple[Caveat, ...]:
        return (*self.data.caveats, *troubles(self.fit.diagnostics))

    def environment(self, alpha: float, beta: float) -> SOPEnvironment:
        """The two states at their posterior medians, scaling `alpha`."""
        from scipy import stats

        sojourn = stats.gamma(2, scale=self.length.median / 2)
        process = SemiMarkov([[0, 1], [1, 0]], [sojourn, sojourn], ["quiet", "busy"])
        levels = Switching.levels({"contrast": self.ratio.median - 1})
        return SOPEnvironment(process, [alpha * level for level in levels], [beta, beta])

    def headline(self) -> str:
        return self.sentence

    def to_frame(self) -> pd.DataFrame:
        return frame({"time": self.data.time, "count": self.data.count, "busy": self.busy}, "time")

    def to_dict(self) -> dict[str, Any]:
        return {
            "time": self.data.time,
            **{key: getattr(self, key) for key in ("busy", "ratio", "length", "sentence", "caveats")},
        }


def infer_spells(data: Defects, family: str = "size_index", seed: Seed = None) -> Spells:
    """Fit the family with switching noise, on at most 60 merged intervals."""
    data.require_enough()
    data = data.on_clock().merged(INTERVALS)
    fitted = fit(data, Model(family, "switching"), "direct", seed, draws=DRAWS)
    posterior = posterior_of(fitted).thinned(SMOOTHED_DRAWS)
    forward = np.array([after for _, after in posterior.history()])
    # The ring run backwards is the same ring with the two phases of each spell swapped.
    backward = np.array([before for before, _ in posterior.history(-1)])[::-1, [1, 0, 3, 2]]
    both = forward * backward
    return Spells(data, (both[:, 2:].sum(1) / both.sum(1)).mean(1), fitted)


def sop_in_spells(spells: Spells, mle: MLE, start: float | None = None, **options: Any) -> SwitchingSOP:
    """The SOP from a size-index estimate, with α switching as the inferred spells do. See `switching_sop`."""
    point = estimated_point(mle)
    environment = spells.environment(point["alpha"], point["beta"])
    result = switching_sop(environment, point["s"], start or mle.curve.end, **{"seed": spells.fit.seed, **options})
    return replace(result, inherited=mle.caveats)
