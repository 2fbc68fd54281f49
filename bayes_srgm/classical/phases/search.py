"""The search for the best chain of phases, among many local maxima."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

from bayes_srgm.classical.phases.likelihood import PhaseLikelihood
from bayes_srgm.results import Array

SLOWEST = 1e-7  # rate, on the scaled clock
ROUGH, FINE = (1e-6, 60), (1e-12, 1500)  # a relative tolerance, and the most steps
POLISHED = 3  # of the rough climbs
PACES = (0.4, 1.0, 2.0, 4.0)  # of a fresh start: the times that the whole chain could be passed
SPREADS = (1.5, 8.0)  # and its fastest rate over its slowest


class Chain(NamedTuple):
    log_likelihood: float
    point: Array


def climb(likelihood: PhaseLikelihood, start: Array, fastest: float, effort: tuple[float, int] = FINE) -> Chain:
    def downhill(point: Array) -> tuple[float, Array]:
        value, gradient = likelihood(point)
        return -value, -gradient

    phases = len(start) // 2
    bounds = [(math.log(SLOWEST), math.log(fastest))] * phases + [(-2.0, 2.0)] * phases
    options = {"ftol": effort[0], "maxiter": effort[1], "maxcor": 20, "gtol": 1e-6}
    with np.errstate(all="ignore"):
        found = minimize(downhill, start, jac=True, method="L-BFGS-B", bounds=bounds, options=options)
    return Chain(-float(found.fun) if np.isfinite(found.fun) else -math.inf, found.x)


def _fresh_starts(phases: int) -> Iterator[Array]:
    for pace in PACES:
        for spread in SPREADS:
            rates = np.geomspace(1, spread, phases)
            yield np.append(np.log(rates * pace * (1 / rates).sum()), np.full(phases, phases**-0.5))


def _grown_starts(shorter: Chain) -> Iterator[Array]:
    """With one more phase: a slow one first, a fast one last, or one of the old ones split in two."""
    log_rates, roots = np.split(shorter.point, 2)
    yield np.concatenate([[min(log_rates[0], 1.0)], log_rates, [0.1], roots])
    yield np.concatenate([log_rates, [log_rates.max() + 2], roots, [0.1]])
    for phase in sorted({0, len(roots) // 2, len(roots) - 1}):
        split = np.insert(log_rates, phase, log_rates[phase])
        split[phase : phase + 2] += math.log(2)
        yield np.append(split, np.insert(roots, phase + 1, 0.1))


def _reopened(point: Array) -> Array:
    """An entry whose share has reached 0 has no gradient left, though it may be of use again."""
    log_rates, roots = np.split(point, 2)
    return np.append(np.sort(log_rates), np.sqrt(roots**2 + 0.003))


def best_chains(likelihood: PhaseLikelihood, fastest: float) -> Iterator[Chain]:
    """For one phase, two, and so on. Each is at least as good as the one before."""
    best = max((climb(likelihood, np.array([log_rate, 1.0]), fastest) for log_rate in (-1.0, 2.0)), key=_height)
    while True:
        yield best
        log_rates, roots = np.split(best.point, 2)
        starts = [*_fresh_starts(len(roots) + 1), *_grown_starts(best)]
        rough = sorted((climb(likelihood, start, fastest, ROUGH) for start in starts), key=_height)
        found = [climb(likelihood, chain.point, fastest) for chain in rough[-POLISHED:]]
        found.append(climb(likelihood, _reopened(max(found, key=_height).point), fastest))
        unchanged = Chain(best.log_likelihood, np.concatenate([log_rates[:1], log_rates, [0], roots]))
        best = max([*found, unchanged], key=_height)


def _height(chain: Chain) -> float:
    return chain.log_likelihood
