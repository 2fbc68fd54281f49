"""The general SOP, equation (7): a continuous Kiefer-Wolfowitz ascent in a semi-Markov environment."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from bayes_srgm.caveats import Caveat
from bayes_srgm.classical.sop.procedure import STEPS, Gains, runge_kutta
from bayes_srgm.classical.sop.semi_markov import SemiMarkov
from bayes_srgm.errors import InputError, check_number, check_whole
from bayes_srgm.results import Array, Result, Seed, frame, settle_seed

if TYPE_CHECKING:
    import pandas as pd

MOST_JUMPS = 300_000  # in one path
BLOCK = 256  # visits drawn at a time
Drift = Callable[[Array, Array, Array], Array]  # (t, u, state index) -> du/dt


@dataclass(frozen=True, eq=False, repr=False)
class SOPPaths(Result):
    """Paths of the general SOP, as `general_sop` returns them.

    Attributes
    ----------
    time : array
    paths : array
        A row for each path, and a column for each time.
    averaged : array
        The solution of the π-averaged equation.
    """

    time: Array
    paths: Array
    averaged: Array

    @property
    def final(self) -> Array:
        """Where each path ends."""
        return self.paths[:, -1]

    @property
    def caveats(self) -> tuple[Caveat, ...]:
        """Reasons to doubt this result."""
        lost = int((~np.isfinite(self.final)).sum())
        if not lost:
            return ()
        return (Caveat("paths_lost", f"{lost} of {len(self.final)} paths diverged. Lower the gain."),)

    def headline(self) -> str:
        return f"{len(self.paths)} SOP paths; the averaged equation ends at {self.averaged[-1]:.5g}"

    def to_frame(self) -> pd.DataFrame:
        lower, median, upper = np.quantile(self.paths, [0.05, 0.5, 0.95], axis=0)
        return frame(
            {"time": self.time, "averaged": self.averaged, "median": median, "lower": lower, "upper": upper}, "time"
        )


def integrate_switching(
    drift: Drift,
    process: SemiMarkov,
    first: float,
    time: Array,
    epsilon: float,
    paths: int,
    seed: Seed,
    initial: Hashable | None,
) -> SOPPaths:
    """Integrate from jump to jump: a step ends at the next jump or the next of `time`, so none straddles a switch."""
    epsilon, paths = check_number("epsilon", epsilon, above=0), check_whole("paths", paths, 1, 100_000)
    if (jumps := (time[-1] - time[0]) / epsilon * process.jump_rate) > MOST_JUMPS:
        raise InputError(
            f"Each path would switch about {jumps:,.0f} times, and the limit is "
            f"{MOST_JUMPS:,}. Use longer sojourns or a "
            "larger epsilon; switching this fast gives the averaged equation."
        )
    rng, every = np.random.default_rng(settle_seed(seed)), np.arange(paths)
    states, stays = process.walk(rng, process.first_states(rng, paths, initial), BLOCK)
    visit, goal = np.zeros(paths, int), np.ones(paths, int)
    now, u = np.full(paths, time[0]), np.full(paths, first, float)
    jump_at = now + epsilon * stays[0]
    values = np.full((paths, len(time)), first, float)
    with np.errstate(all="ignore"):
        while (running := goal < len(time)).any():
            state, target = states[visit, every], time[goal.clip(max=len(time) - 1)]
            stop = np.minimum(jump_at, target)
            u = runge_kutta(lambda t, v: drift(t, v, state), now, u, stop - now)  # noqa: B023
            now, arrived, jumped = stop, running & (stop == target), running & (stop == jump_at)
            values[arrived, goal[arrived]] = u[arrived]
            goal += arrived
            visit += jumped
            if visit.max() == BLOCK:
                # The stays in progress keep their `jump_at`; only later visits come from the new block.
                states, stays = process.walk(rng, states[visit, every], BLOCK)
                visit[:] = 0
            jump_at = np.where(jumped, now + epsilon * stays[visit, every], jump_at)
        return SOPPaths(time, values, _averaged(drift, process, first, time))


def _averaged(drift: Drift, process: SemiMarkov, first: float, time: Array) -> Array:
    states, shares = np.arange(len(process.states)), process.stationary

    def mean_drift(t: Array, u: Array) -> Array:
        return shares @ drift(np.full(len(states), t), np.full(len(states), u), states)

    values = [np.array(first, float)]
    for now, step in zip(time, np.diff(time), strict=False):
        values.append(runge_kutta(mean_drift, now, values[-1], step))
    return np.array(values)


def general_sop(
    regression: Callable[[Array, Any], Array],
    process: SemiMarkov,
    u0: float,
    *,
    start: float = 1.0,
    end: float = 1000.0,
    epsilon: float = 1.0,
    gain: float = 1.0,
    width: float | None = None,
    p: float = 1.0,
    q: float = 1.0,
    paths: int = 100,
    seed: Seed = None,
    initial: Hashable | None = None,
) -> SOPPaths:
    """The paper's equation (7): a continuous Kiefer-Wolfowitz ascent of C in a semi-Markov environment x::

        du/dt = a(t) [C(u + b(t), x(t/ε)) - C(u - b(t), x(t/ε))] / (2 b(t))
        a(t) = (gain / t)^p,   b(t) = (width / t)^q

    Paths tend to the maximiser of C averaged over the share of time in each state.

    Parameters
    ----------
    regression : callable
        C(u, x). It gets an array of positions and one of the process's states; a function of single numbers works too,
        more slowly.
    process : SemiMarkov
    u0 : float
        Where every path begins.
    start, end : float, default 1 and 1000
    epsilon : float, default 1
        ε: the smaller, the faster the environment switches.
    gain : float, default 1
    width : float, optional
        By default, the gain.
    p, q : float, default 1
        Convergence needs 1/2 < p ≤ 1 and p + q > 1.
    paths : int, default 100
    seed : int, optional
        Makes the draws repeatable.
    initial : optional
        The first state. By default, one drawn from π.

    Returns
    -------
    SOPPaths

    Examples
    --------
    >>> from scipy import stats
    >>> import bayes_srgm as bs
    >>> process = bs.SemiMarkov([[0, 1], [1, 0]], [stats.expon(scale=1), stats.gamma(3)], ["busy", "quiet"])
    >>> best = {"busy": 0, "quiet": 4}
    >>> result = bs.general_sop(lambda u, state: -((u - best[state]) ** 2), process, u0=0, end=200, seed=1)
    >>> round(float(result.averaged[-1]), 2)
    3.0
    """
    gains = Gains.starting_at(start, gain, width, p, q)
    time = np.geomspace(start, check_number("end", end, above=start), STEPS + 1)
    try:
        regression(np.full(2, check_number("u0", u0)), process.states[0])
    except (TypeError, ValueError):
        regression = np.vectorize(regression, otypes=[float], excluded={1})

    def drift(t: Array, u: Array, state: Array) -> Array:
        b, rise = gains.b(t), np.zeros(len(u))
        for index, name in enumerate(process.states):
            if (here := state == index).any():
                rise[here] = regression(u[here] + b[here], name) - regression(u[here] - b[here], name)
        return gains.a(t) * rise / (2 * b)

    return integrate_switching(drift, process, check_number("u0", u0), time, epsilon, paths, seed, initial)
