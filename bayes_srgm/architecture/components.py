"""How a component fails. Each behaviour gives the chance of surviving one visit, in each of its histories."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from scipy.special import betaln

from bayes_srgm.architecture.shared_prior import JEFFREYS, draw_dirichlet
from bayes_srgm.bayes.fit import Fit, fit, posterior_of
from bayes_srgm.bayes.model import Model
from bayes_srgm.caveats import Caveat
from bayes_srgm.data.defects import Defects
from bayes_srgm.data.units import conversion
from bayes_srgm.errors import InputError, check_number, check_whole
from bayes_srgm.results import Array

BY_HISTORY = 10  # the Bayes factor from which failures are taken to depend on the calling history
SHORT_RUN = 1e-4  # of the component's test
NO_FAILURE_SEEN = Caveat("no_failure_seen", "no failure was seen, so its risk rests on the prior")


class Usage(NamedTuple):
    """One component's histories: expected visits in a run, mean time of a visit, and visits and failed runs seen.

    `prior_mass` is what its prior is worth, in failures. `expected` holds draws of the failures to expect in the visits
    seen, under the prior that it shares with the other components of the traces.
    """

    name: Any
    visits: Array
    time: Array
    unit: str | None
    seen: Array
    errors: Array | None
    prior_mass: float = JEFFREYS
    expected: Array | None = None

    def time_in(self, unit: str | None) -> Array:
        if np.isnan(self.time).any():
            raise InputError(
                f"Component {self.name!r} fails with time, but no duration of it is known. Add durations, "
                "or give a reliability per visit."
            )
        return self.time * conversion(f"component {self.name!r}", self.unit, unit)


class Survival(NamedTuple):
    """Row 0 is the point estimate, and any later rows are posterior draws; columns are histories, or one for all.

    `pooled` is what the hierarchical formula uses, which knows nothing of callers.
    """

    chance: Array
    source: str
    caveats: tuple[Caveat, ...] = ()
    pooled: Array | None = None


class Behaviour:
    def survival(self, usage: Usage, draws: int, rng: np.random.Generator) -> Survival:
        """The chance of surviving one visit, in each of the component's histories. A chain calls this.

        Parameters
        ----------
        usage : Usage
            How the chain uses the component.
        draws : int
            Posterior draws to add to the point estimate.
        rng : numpy.random.Generator

        Examples
        --------
        >>> import numpy as np
        >>> import bayes_srgm as bs
        >>> from bayes_srgm.architecture.components import Usage
        >>> usage = Usage("db", visits=np.ones(1), time=np.ones(1), unit=None, seen=np.ones(1), errors=None)
        >>> bs.ObservedFailures(1, 4).survival(usage, 0, np.random.default_rng(1)).chance.tolist()
        [[0.75]]
        """
        raise NotImplementedError


@dataclass(frozen=True)
class PerVisit(Behaviour):
    reliability: float

    def survival(self, usage: Usage, draws: int, rng: np.random.Generator) -> Survival:
        return Survival(
            np.full((1, 1), check_number(f"The reliability of {usage.name!r}", self.reliability, least=0, most=1)),
            "given",
        )


@dataclass(frozen=True)
class FailureRate(Behaviour):
    """A component that fails at a constant rate: it survives a visit of length t with the chance exp(-rate × t).

    Parameters
    ----------
    rate : float
        Failures for each `unit` of time spent in it.
    unit : str, optional
        From "ns" to "week". It must convert into the chain's.

    Examples
    --------
    >>> import bayes_srgm as bs
    >>> chain = bs.UsageChain.fit(bs.Traces([["db"]], [[1800]], unit="s"))
    >>> round(chain.reliability({"db": bs.FailureRate(1, "hour")}).exact, 3)
    0.607
    """

    rate: float
    unit: str | None = None

    def __post_init__(self) -> None:
        check_number("rate", self.rate, least=0)

    def survival(self, usage: Usage, draws: int, rng: np.random.Generator) -> Survival:
        return Survival(np.exp(-self.rate * usage.time_in(self.unit))[None], "constant rate")


@dataclass(frozen=True)
class ObservedFailures(Behaviour):
    """A component whose failures were counted. Its reliability has Jeffreys' prior, Beta(1/2, 1/2).

    Three or more such components share a prior that is worth one failure in all.

    Parameters
    ----------
    failures, visits : int

    Examples
    --------
    >>> import bayes_srgm as bs
    >>> chain = bs.UsageChain.from_transitions({"web": {"db": 0.5, "exit": 0.5}, "db": {"exit": 1}}, "web")
    >>> round(chain.reliability({"web": 1, "db": bs.ObservedFailures(2, visits=10)}).exact, 3)
    0.9
    """

    failures: int
    visits: int

    def __post_init__(self) -> None:
        check_whole("failures", self.failures, 0, check_whole("visits", self.visits, 1))

    def survival(self, usage: Usage, draws: int, rng: np.random.Generator) -> Survival:
        passed, mass = self.visits - self.failures, usage.prior_mass
        chance = np.append(passed / self.visits, rng.beta(passed + mass, self.failures + mass, draws))
        caveats = () if self.failures else (NO_FAILURE_SEEN,)
        return Survival(chance[:, None], f"{self.failures:,} of {self.visits:,} visits failed", caveats)


@dataclass(frozen=True)
class TraceErrors(Behaviour):
    """A component whose failures are the traced runs that failed there. Errors that were contained are none.

    They go by calling history where the data clearly favour that. All such components share one prior.

    Examples
    --------
    >>> import bayes_srgm as bs
    >>> traces = bs.Traces([["db"]] * 4, errors=[[False], [False], [False], [True]])
    >>> bs.UsageChain.fit(traces).reliability({"db": bs.TraceErrors()}).exact
    0.75
    """

    def survival(self, usage: Usage, draws: int, rng: np.random.Generator) -> Survival:
        if usage.errors is None:
            raise InputError(
                f"Component {usage.name!r} is to take its failures from the traces, which record none. Add an "
                "error column, or give other data."
            )
        failed, seen = int(usage.errors.sum()), int(usage.seen.sum())
        expected = rng.gamma(failed + usage.prior_mass, size=draws) if usage.expected is None else usage.expected
        source = f"{failed:,} of {seen:,} visits failed the run"
        totals = np.array([failed]), np.array([seen])
        pooled = _chances(*totals, expected[:, None], usage.prior_mass, rng)
        if not _depends_on_history(usage.errors, usage.seen):
            return Survival(pooled, source)
        shares = usage.seen.clip(min=1) / usage.seen.clip(min=1).sum()
        divided = expected[:, None] * draw_dirichlet(np.tile(usage.errors + JEFFREYS * shares, (draws, 1)), rng)
        chance = _chances(usage.errors, usage.seen, divided, usage.prior_mass * shares, rng)
        return Survival(chance, f"{source}, by calling history", pooled=pooled)


def _chances(failed: Array, seen: Array, expected: Array, prior_mass: Array | float, rng: np.random.Generator) -> Array:
    """Of surviving a visit: the share seen, and then a beta draw for each row of `expected` failures."""
    passes = rng.gamma(np.where(seen > 0, seen - failed, 1) + prior_mass, size=expected.shape)
    return np.vstack([1 - failed / seen.clip(min=1), passes / (passes + expected + 1e-300)])


def _depends_on_history(errors: Array, seen: Array) -> bool:
    failed, visits = errors.sum(), seen.sum()
    if len(seen) < 2 or not 0 < failed < visits:
        return False
    # Each history's prior is centred on the pooled share, and worth half a failure.
    prior = np.array([visits - failed, failed]) * JEFFREYS / min(failed, visits - failed)
    apart = (betaln(prior[0] + seen - errors, prior[1] + errors) - betaln(*prior)).sum()
    together = betaln(prior[0] + visits - failed, prior[1] + failed) - betaln(*prior)
    return bool(apart - together >= np.log(BY_HISTORY))


@dataclass(frozen=True, eq=False)
class GrowthModel(Behaviour):
    """A component that fails at the rate of a growth curve, from the end of its own test onward.

    Parameters
    ----------
    source : Fit or Defects
    model : Model or str, default "size_index"
        What is fitted, if `source` is a series.
    unit : str, optional
        Of the series' clock, if the data do not name it.

    Examples
    --------
    >>> import bayes_srgm as bs
    >>> tested = bs.Defects([1, 2, 3, 4], [400, 200, 100, 50], unit="hour")
    >>> chain = bs.UsageChain.fit(bs.Traces([["db"]], [[1]], unit="s"))
    >>> round(chain.reliability({"db": bs.GrowthModel(tested, "goel_okumoto")}).exact, 2)
    0.99
    """

    source: Defects | Fit
    model: Model | str = "size_index"
    unit: str | None = None
    _fits: dict[int, Fit] = field(default_factory=dict, repr=False)

    def survival(self, usage: Usage, draws: int, rng: np.random.Generator) -> Survival:
        seed, fitted = int(rng.integers(2**31)), self.source
        if isinstance(fitted, Defects):
            fitted = self._fits[seed] = self._fits.get(seed) or fit(fitted, self.model, "direct", seed)
        clock = fitted.data.on_clock()
        time = usage.time_in(self.unit or (None if clock.unit == "time unit" else clock.unit))
        curves, spent = posterior_of(fitted).curves, float(usage.visits @ time)
        # A run is usually so short beside the test that a difference of the curve would be lost to rounding.
        if spent < SHORT_RUN * clock.end:
            rates = curves.rate(np.array([clock.end + spent / 2]))[:, 0]
        else:
            rates = curves.between(np.array([clock.end, clock.end + spent]))[:, 0] / spent
        rates = np.append(rates.mean(), rng.choice(rates, draws))
        # Only the rate matters here, and not the total.
        caveats = tuple(caveat for caveat in fitted.caveats if caveat.code != "rests_on_prior")
        return Survival(
            np.exp(-rates[:, None] * time),
            f"{fitted.model.family} fitted to {fitted.data.name or 'its defects'}",
            caveats,
        )
