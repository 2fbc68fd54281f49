"""The likelihood of a chain of exponential phases, with its gradient. Time is scaled to end at 1.

A defect enters at one phase and passes through all the later ones. By uniformisation, moves happen at the ticks of a
Poisson clock that is faster than every rate. The number of ticks until a defect is found then comes from one linear
filter for each phase, and equal rates need no special care.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
from scipy import sparse
from scipy.linalg.lapack import dtbtrs
from scipy.special import gammainc, gammaincc, gammaln, xlogy

from bayes_srgm.data.defects import Defects
from bayes_srgm.results import Array

BAND = 9  # standard deviations of the ticks by a time, beyond which none is counted
SLOWEST_CLOCK, CLOCK_RATIO = 32.0, 2.0
TINY = 1e-300


def _ticks_within(clock: float, starts: Array, stops: Array, exact: bool = False) -> Any:
    """A row for each stretch, and a column for each tick: the chance that it falls there, or its density at the end."""
    margin = BAND * np.sqrt(clock * stops) + 2 * BAND
    first = (clock * (stops if exact else starts) - margin).astype(int).clip(min=0)
    sizes = (clock * stops + margin).astype(int) - first
    offsets = np.append(0, sizes.cumsum())
    row = np.repeat(np.arange(len(stops)), sizes)
    earlier = np.arange(offsets[-1]) - offsets[row] + first[row]  # ticks before this one
    start, stop = clock * starts[row], clock * stops[row]
    if exact:
        values = clock * np.exp(xlogy(earlier, stop) - stop - gammaln(earlier + 1))
    else:
        values, is_late = np.empty(len(row)), earlier < start
        for part, tail, sign in ((is_late, gammaincc, -1), (~is_late, gammainc, 1)):  # each where it does not cancel
            values[part] = sign * (tail(earlier[part] + 1, stop[part]) - tail(earlier[part] + 1, start[part]))
    return sparse.csr_array((values, earlier, offsets), (len(stops), _ticks(clock)))


def _ticks(clock: float) -> int:
    return int(clock + BAND * math.sqrt(clock) + 2 * BAND) + 1


def _clock_for(rates: Array) -> float:
    return SLOWEST_CLOCK * CLOCK_RATIO ** max(math.ceil(math.log(rates.max() / SLOWEST_CLOCK, CLOCK_RATIO) + 1e-9), 0)


def _through(chance: float, ticks: Array) -> Array:
    """The law of a number of ticks, after one more phase that each tick ends with this chance.

    The filter is solved as a bidiagonal system, since a call of SciPy's `lfilter` costs several times its work.
    """
    delayed = np.zeros(ticks.shape)
    delayed[..., 1:] = chance * ticks[..., :-1]
    band = np.full((2, ticks.shape[-1]), chance - 1, order="F")
    return dtbtrs(band, delayed.T, uplo="L", diag="U", overwrite_b=True)[0].T


def _laws(rates: Array, clock: float) -> Array:
    """For each phase of entry, the chance of being found at each tick."""
    laws = np.empty((len(rates), _ticks(clock)))
    laws[-1] = rates[-1] / clock * np.exp(xlogy(np.arange(laws.shape[1]), 1 - rates[-1] / clock))
    for phase in reversed(range(len(rates) - 1)):
        laws[phase] = _through(rates[phase] / clock, laws[phase + 1])
    return laws


def masses_by_entry(rates: Array, edges: Array) -> Array:
    """The chance of being found between consecutive edges, none of which is after 1: a row for each phase of entry."""
    clock = _clock_for(rates)
    return (_ticks_within(clock, edges[:-1], edges[1:]) @ _laws(rates, clock).T).T


class PhaseLikelihood:
    """A point holds the log of each rate, and then the root of the share of the defects so far that entered at each
    phase. Those shares stay finite where the total runs away."""

    def __init__(self, series: Defects) -> None:
        time, count, exact = series.time / series.end, series.count, series.exact
        busy = count > 0
        starts, stops = np.append(0, time[:-1])[busy], time[busy]
        self.count, self.found = count[busy].astype(float), float(count.sum())
        self.constant = -self.found * math.log(series.end) if exact else -float(gammaln(self.count + 1).sum())

        def weights(clock: float) -> tuple[Any, Any, Array]:
            within = _ticks_within(clock, starts, stops, exact)
            return within, within.T.tocsr(), gammainc(np.arange(1, _ticks(clock) + 1), clock)

        self._weights: Callable[[float], tuple[Any, Any, Array]] = cache(weights)

    def __call__(self, point: Array) -> tuple[float, Array]:
        """The log-likelihood, and its gradient."""
        log_rates, roots = np.split(point, 2)
        rates = np.exp(log_rates)
        clock = _clock_for(rates)
        (within, transposed, by_the_end), laws = self._weights(clock), _laws(rates, clock)
        found_by_entry = laws @ by_the_end + TINY
        entering = self.found * roots**2 / found_by_entry
        means = within @ (entering @ laws) + TINY
        value = self.count @ np.log(means) - self.found * roots @ roots + self.constant

        pull = transposed @ (self.count / means)
        gains = laws @ pull
        # A rate's logarithm changes each law that passes its phase by that law, less the same passed once more.
        weighted = entering[:, None] * laws
        passing = np.cumsum(weighted, axis=0), np.cumsum(weighted * (gains / found_by_entry)[:, None], axis=0)
        by_rate = np.empty(len(rates))
        for phase, both in enumerate(np.stack(passing, axis=1)):
            changes = both - _through(rates[phase] / clock, both)
            by_rate[phase] = changes[0] @ pull - changes[1] @ by_the_end
        return float(value), np.append(by_rate, 2 * self.found * roots * (gains / found_by_entry - 1))
