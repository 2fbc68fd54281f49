"""The stochastic optimization procedure (SOP) for the size index s, equation (9) of Kukurba and Chabanyuk (2014)."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import asdict, dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.special import gammaln

from bayes_srgm.caveats import Caveat
from bayes_srgm.classical.mle import MLE
from bayes_srgm.errors import InputError, check_number
from bayes_srgm.results import Array, Result, frame
from bayes_srgm.statuses import MLEStatus, SOPStatus

if TYPE_CHECKING:
    import pandas as pd

PAPER_END = 1300  # the paper's last iteration, which fixes the default gain
# The size-index curve and its special cases, with the parameters that each holds fixed.
SOP_FAMILIES: dict[str, dict[str, float]] = {"size_index": {}, "goel_okumoto": {"s": 0.0}, "delayed_s": {"s": 1.0}}
STEPS = 240
JSON_STRIDE = 8  # every so many points of a path go into JSON
SPENT, SPENT_PER_S = 80, 8  # the βt by which exp(-βt) has ended the drift, and what each unit of s adds
BLOW_UP = 20.0  # a rise of s by this much feeds on itself faster than exp(-βt) can end it
INDICATOR = (
    "The SOP limit shows how far testing has to go; it is not an estimate of s, it depends on the gain and the start, "
    "and the posterior need not contain it. The default gain is a reconstruction: the paper does not state its own."
)
STATUS_TEXT = {
    SOPStatus.BELOW_ZERO: (
        "The SOP has no limit: s falls below 0, which means that detection has not yet slowed enough."
    ),
    SOPStatus.DIVERGED: "The SOP has no limit: s grows without bound. A smaller gain may give one.",
    SOPStatus.NO_ESTIMATE: "The SOP has no limit: there is no finite maximum-likelihood estimate to start from.",
}


@dataclass(frozen=True)
class Gains:
    """a(t) = (gain / t)^p and b(t) = (width / t)^q, checked against the convergence conditions (10)."""

    gain: float
    width: float
    p: float = 1.0
    q: float = 1.0

    def __post_init__(self) -> None:
        for name, value in asdict(self).items():
            check_number(name, value, above=0)
        broken = {
            "the integral of a must diverge, so p ≤ 1": self.p > 1,
            "the integral of a² must converge, so p > 1/2": self.p <= 0.5,
            "the integral of a·b must converge, so p + q > 1": self.p + self.q <= 1,
        }
        if faults := [text for text, fails in broken.items() if fails]:
            raise InputError(f"p = {self.p:g} and q = {self.q:g} break the SOP's conditions (10): {'; '.join(faults)}.")

    @classmethod
    def starting_at(
        cls, start: float, gain: float | None = None, width: float | None = None, p: float = 1, q: float = 1
    ) -> Gains:
        """The default gain, start / 1300, is the paper's setting at its own end and is free of the unit of time."""
        gain = check_number("start", start, above=0) / PAPER_END if gain is None else gain
        return cls(gain, gain if width is None else width, p, q)

    def a(self, t: Any) -> Any:
        return (self.gain / t) ** self.p

    def b(self, t: Any) -> Any:
        return (self.width / t) ** self.q


@dataclass(frozen=True, eq=False, repr=False)
class SOPLimit(Result):
    """Where the SOP ends, as `sop_limit` returns it.

    Attributes
    ----------
    s, total : float
        The limit, and α Γ(s + 1) there. NaN unless the status is "converged".
    status : SOPStatus
    initial_s : float
    gains
        The `gain`, `width`, `p` and `q` that were used.
    time, values : array
        The path of s.
    inherited : tuple of Caveat
        Of the estimate from which it started.
    """

    s: float
    total: float
    status: SOPStatus
    initial_s: float
    gains: Gains
    time: Array
    values: Array
    inherited: tuple[Caveat, ...] = ()

    @property
    def path(self) -> pd.DataFrame:
        """Columns `time` and `s`, up to where the path converged or was lost."""
        return frame({"time": self.time, "s": self.values})

    @property
    def caveats(self) -> tuple[Caveat, ...]:
        """Reasons to doubt this result."""
        if self.status == SOPStatus.CONVERGED:
            return self.inherited
        return (*self.inherited, Caveat(f"sop_{self.status}", STATUS_TEXT[self.status]))

    def headline(self) -> str:
        return f"SOP limit: {self.status}"

    def to_frame(self) -> pd.DataFrame:
        return frame([{"initial_s": self.initial_s, "s": self.s, "total": self.total, "status": self.status}])

    def to_dict(self) -> dict[str, Any]:
        """The result in plain mappings, as the commands print it in JSON."""
        fields = {key: getattr(self, key) for key in ("s", "total", "status", "initial_s", "caveats")}
        return {
            **fields,
            **asdict(self.gains),
            "path": {"time": self.time[::JSON_STRIDE], "s": self.values[::JSON_STRIDE]},
        }


def runge_kutta(drift: Callable[[Array, Array], Array], t: Array, u: Array, step: Array) -> Array:
    """One classical fourth-order step of du/dt = drift(t, u)."""
    first = drift(t, u)
    second = drift(t + step / 2, u + step / 2 * first)
    third = drift(t + step / 2, u + step / 2 * second)
    return u + step / 6 * (first + 2 * second + 2 * third + drift(t + step, u + step * third))


def size_index_drift(t: Array, s: Array, alpha: Array, beta: Array, gains: Gains) -> Array:
    log_age, b = np.log(beta * t), gains.b(t)
    return gains.a(t) * beta * np.exp(np.log(alpha) + s * log_age - beta * t) * np.sinh(b * log_age) / b


def drift_ends(beta: Any, s: Any, start: float) -> Any:
    """A time by which exp(-βt) has ended the drift of any path that converges."""
    return start + (SPENT + SPENT_PER_S * s) / beta


def sop_paths(
    alpha: Array, beta: Array, s: Array, start: float, gains: Gains, steps: int = STEPS
) -> tuple[Array, Array]:
    """Times and values of many paths at once, a column each, on steps of equal ratio."""
    time = start * (drift_ends(beta, s, start) / start) ** np.linspace(0, 1, steps + 1)[:, None]
    values = np.empty_like(time)
    values[0] = s
    with np.errstate(all="ignore"):
        for at in range(steps):
            step = time[at + 1] - time[at]
            values[at + 1] = runge_kutta(
                lambda t, u: size_index_drift(t, u, alpha, beta, gains), time[at], values[at], step
            )
    return time, values


def sop_total(alpha: Any, s: Any) -> Any:
    return np.exp(np.log(alpha) + gammaln(s + 1))


def judge_paths(values: Array) -> tuple[Array, Array, Array]:
    """For each column: the limit (NaN if none), the status, and the number of points before the path was lost."""
    below, above = values < 0, ~(values <= values[0] + BLOW_UP)
    lost = below | above
    kept = np.where(lost.any(0), lost.argmax(0), len(values))
    fell = below[kept.clip(max=len(values) - 1), np.arange(values.shape[1])]
    status = np.where(kept == len(values), "converged", np.where(fell, "below_zero", "diverged"))
    return np.where(status == "converged", values[-1], np.nan), status, kept


def sop_limit(
    alpha: float,
    beta: float,
    s: float,
    start: float,
    *,
    gain: float | None = None,
    width: float | None = None,
    p: float = 1.0,
    q: float = 1.0,
) -> SOPLimit:
    """Follow the stochastic optimization procedure for the size index from s(start) = s to its limit::

        ds/dt = a(t) α β (βt)^s exp(-βt) sinh(b(t) log βt) / b(t)
        a(t) = (gain / t)^p,   b(t) = (width / t)^q

    The limit shows how far testing has to go. It is not an estimate of s.

    Parameters
    ----------
    alpha, beta, s : float
        Estimates of the size-index model.
    start : float
        Usually the end of observation.
    gain : float, optional
        By default start / 1300, which reproduces the paper in any unit of time.
    width : float, optional
        By default, the gain.
    p, q : float, default 1
        Convergence needs 1/2 < p ≤ 1 and p + q > 1.

    Returns
    -------
    SOPLimit

    Examples
    --------
    >>> import bayes_srgm as bs
    >>> round(bs.sop_limit(alpha=624.8, beta=0.0015, s=0.144, start=1300).s, 3)
    0.201
    """
    point = (check_number("alpha", alpha, above=0), check_number("beta", beta, above=0), check_number("s", s, least=0))
    gains = Gains.starting_at(start, gain, width, p, q)
    alphas, betas, sizes = np.array(point)[:, None]
    time, values = sop_paths(alphas, betas, sizes, start, gains)
    (limit,), (status,), (kept,) = judge_paths(values)
    return SOPLimit(
        float(limit), float(sop_total(alpha, limit)), SOPStatus(status), s, gains, time[:kept, 0], values[:kept, 0]
    )


def size_index_point(mle: MLE) -> dict[str, float] | None:
    """α, β and s of a fit whose family is the size-index curve or a special case of it, if they are finite."""
    fixed = SOP_FAMILIES.get(mle.family)
    if (
        fixed is None
        or mle.covariates
        or mle.status in (MLEStatus.NO_FINITE_MAXIMUM, MLEStatus.FAILED)
        or not 0 < mle.params["alpha"] < math.inf
    ):
        return None
    return {name: {**mle.params, **fixed}[name] for name in ("alpha", "beta", "s")}


def estimated_point(mle: MLE) -> dict[str, float]:
    point = size_index_point(mle)
    if point is None:
        raise InputError(f"{STATUS_TEXT[SOPStatus.NO_ESTIMATE]} Give alpha, beta and s yourself.")
    return point


def sop_of(mle: MLE, start: float | None = None, **gains: Any) -> SOPLimit:
    """The SOP from a size-index fit, started by default at the end of observation."""
    start = mle.curve.end if start is None else start
    point = size_index_point(mle)
    if point is None:
        return SOPLimit(
            s=math.nan,
            total=math.nan,
            status=SOPStatus.NO_ESTIMATE,
            initial_s=math.nan,
            gains=Gains.starting_at(start, **gains),
            time=np.empty(0),
            values=np.empty(0),
            inherited=mle.caveats,
        )
    return replace(sop_limit(point["alpha"], point["beta"], point["s"], start, **gains), inherited=mle.caveats)
