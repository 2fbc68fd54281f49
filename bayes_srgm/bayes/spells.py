"""The busy and quiet spells that a switching model infers, and the SOP in that environment."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from bayes_srgm.bayes.engines.diagnostics import troubles
from bayes_srgm.bayes.engines.direct import integrate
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
DRAWS, SMOOTHED_DRAWS = 400, 500  # in each chain; and in all, for the chance of a busy spell
STRONG_EVIDENCE = 30  # the Bayes factor from which spells are reported
CLEAR_SPELL = 0.3  # how far from even that chance must get, somewhere


@dataclass(frozen=True, eq=False, repr=False)
class Spells(Result):
    """Busy and quiet spells, as `infer_spells` returns them.

    Attributes
    ----------
    data : Defects
        The merged series.
    busy : array
        The probability, given the whole series, that each of its intervals fell in a busy spell.
    log_bayes_factor : float
        For spells, against the better of Poisson and negative binomial noise.
    fit : Fit
    """

    data: Defects
    busy: Array
    fit: Fit
    log_bayes_factor: float = math.inf

    @property
    def are_evident(self) -> bool:
        """Whether the data speak strongly for spells, and show when some of them were."""
        return self.log_bayes_factor >= math.log(STRONG_EVIDENCE) and bool(np.abs(self.busy - 0.5).max() >= CLEAR_SPELL)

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
        """The finding, in words."""
        if not self.are_evident:
            return "The data show no clear busy or quiet spells."
        length = self.data.describe_span(rounded(self.length.median))
        return (
            f"Busy spells find about {number(self.ratio.median, 2)} times as much as quiet ones, "
            f"and a spell lasts about {length}."
        )

    @property
    def caveats(self) -> tuple[Caveat, ...]:
        """Reasons to doubt this result."""
        return (*self.data.caveats, *troubles(self.fit.diagnostics, can_draw_more=False))

    def environment(self, alpha: float, beta: float) -> SOPEnvironment:
        """The two states at their posterior medians, as an environment for the SOP.

        Parameters
        ----------
        alpha : float
            Each state scales it by its level.
        beta : float

        Examples
        --------
        >>> import bayes_srgm as bs
        >>> spells = bs.infer_spells(bs.Defects(range(1, 17), ([5] * 4 + [30] * 4) * 2), "goel_okumoto", seed=1)
        >>> spells.environment(alpha=100, beta=0.05).process.states
        ('quiet', 'busy')
        """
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
        """The result in plain mappings, as the commands print it in JSON."""
        return {
            "time": self.data.time,
            **{
                key: getattr(self, key)
                for key in ("are_evident", "log_bayes_factor", "busy", "ratio", "length", "sentence", "caveats")
            },
        }


def infer_spells(data: Defects, family: str = "size_index", seed: Seed = None) -> Spells:
    """Find the busy and quiet spells of a series, by fitting switching noise on at most 60 merged intervals.

    Parameters
    ----------
    data : Defects
    family : str, default "size_index"
    seed : int, optional
        Makes the draws repeatable.

    Returns
    -------
    Spells

    Examples
    --------
    >>> import bayes_srgm as bs
    >>> spells = bs.infer_spells(bs.Defects(range(1, 17), ([5] * 4 + [30] * 4) * 2), "goel_okumoto", seed=1)
    >>> bool(spells.busy[5] > 0.5 > spells.busy[9])
    True
    """
    data.require_enough()
    data = data.on_clock().merged(INTERVALS)
    fitted = fit(data, Model(family, "switching"), "direct", seed, draws=DRAWS)
    posterior = posterior_of(fitted).thinned(SMOOTHED_DRAWS)
    forward = np.array([after for _, after in posterior.history()])
    # The ring run backwards is the same ring with the two phases of each spell swapped.
    backward = np.array([before for before, _ in posterior.history(-1)])[::-1, [1, 0, 3, 2]]
    both = forward * backward
    rng = np.random.default_rng(fitted.seed)
    without = [integrate(Model(family, noise), data, rng, 2 * DRAWS) for noise in ("poisson", "negative_binomial")]
    factor = fitted.diagnostics["log_evidence"] - max(own.sample.log_evidence for own in without)
    return Spells(data, (both[:, 2:].sum(1) / both.sum(1)).mean(1), fitted, factor)


def sop_in_spells(spells: Spells, mle: MLE, start: float | None = None, **options: Any) -> SwitchingSOP:
    """The SOP from a size-index estimate, with α switching as the inferred spells do.

    Parameters
    ----------
    spells : Spells
    mle : MLE
    start : float, optional
        By default, the end of observation.
    **options
        `epsilon`, `paths`, `seed`, `gain`, `width`, `p` and `q`, as for `switching_sop`.

    Returns
    -------
    SwitchingSOP

    Examples
    --------
    >>> import bayes_srgm as bs
    >>> data = bs.read_defects("paper-minor")
    >>> bs.sop_in_spells(bs.infer_spells(data, seed=1), bs.fit_mle(data), paths=10).limits.shape
    (10,)
    """
    point = estimated_point(mle)
    environment = spells.environment(point["alpha"], point["beta"])
    result = switching_sop(environment, point["s"], start or mle.curve.end, **{"seed": spells.fit.seed, **options})
    return replace(result, inherited=mle.caveats)
