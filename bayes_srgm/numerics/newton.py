"""A damped Newton ascent for smooth functions of a few variables that are cheap to evaluate in batches.

A likelihood here costs about the same at 40 points as at one, so derivatives and the search over step lengths
share one or two vectorised calls. SciPy's optimisers ask for one point at a time, and the calls would dominate.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np

from bayes_srgm.results import Array

Batch = Callable[[Array], Array]
STEP = 1e-3
LONGEST_MOVE = 3.0
MOST_STEPS = 300
ENOUGH_GAIN = 0.7  # the share of the best trial's gain for which the plain Newton step is kept
CHUNK_CELLS = 60_000  # that stay in the cache
LARGE_BLOCK = 3_000_000


class Peak(NamedTuple):
    point: Array
    value: float
    curvature: Array  # minus the Hessian
    settled: bool


@cache
def _stencil(size: int) -> tuple[Array, Array, Array]:
    axes = np.eye(size)
    first, second = np.triu_indices(size, 1)
    pairs = axes[first] + axes[second]
    return np.vstack([np.zeros(size), axes, -axes, pairs, -pairs]), first, second


def _derivatives(values: Array, size: int) -> tuple[float, Array, Array]:
    """From the function's values on the stencil around a point."""
    _, first, second = _stencil(size)
    if not np.isfinite(values).all():
        return float(values[0]), np.zeros(size), np.zeros((size, size))
    up, down, pair_up, pair_down = np.split(values[1:] - values[0], [size, 2 * size, 2 * size + len(first)])
    bend = up + down
    hessian = np.diag(bend)
    hessian[first, second] = hessian[second, first] = (pair_up + pair_down - bend[first] - bend[second]) / 2
    return float(values[0]), (up - down) / (2 * STEP), -hessian / STEP**2


def maximize(
    function: Batch,
    start: Array,
    lower: Array | float = -np.inf,
    upper: Array | float = np.inf,
    tolerance: float = 1e-9,
) -> Peak:
    """Climb from `start` within a box until a step gains less than `tolerance`. `function` maps rows to values."""
    point = np.clip(start, lower, upper)
    offsets = STEP * _stencil(len(point))[0]
    around = function(point + offsets)
    for _ in range(MOST_STEPS):
        value, gradient, curvature = _derivatives(around, len(point))
        free = ~(((point <= lower) & (gradient < 0)) | ((point >= upper) & (gradient > 0)))
        if not gradient[free].any():
            return Peak(point, value, curvature, bool(np.isfinite(value)))
        bends, axes = np.linalg.eigh(curvature[np.ix_(free, free)])
        bends = np.abs(bends) + 1e-12
        damping = np.append(0, np.geomspace(bends.min() / 2, 30 * bends.max() + np.abs(gradient).max(), 8))
        moves = (gradient[free] @ axes / (bends + damping[:, None])) @ axes.T
        moves *= LONGEST_MOVE / np.maximum(np.abs(moves).max(1, keepdims=True), LONGEST_MOVE)
        moves = np.vstack([moves, np.outer([0.1, 0.5, 2, 4], moves[0])])
        trials = np.tile(point, (len(moves), 1))
        trials[:, free] += moves
        trials = np.clip(trials, lower, upper)
        # The plain Newton step usually serves, so the stencil around it goes into the same call.
        values, around = np.split(function(np.vstack([trials, trials[0] + offsets])), [len(trials)])
        best = 0 if values[0] - value > ENOUGH_GAIN * (values.max() - value) else int(np.argmax(values))
        if values[best] > value:
            point = trials[best]
        if values[best] - value < tolerance:
            return Peak(point, max(value, float(values[best])), curvature, True)
        if best:
            around = function(point + offsets)
    return Peak(point, float(values[best]), curvature, False)


@cache
def _keep_freed_memory() -> None:
    """Freeing one large block raises glibc's thresholds. Without that, it returns each batch's temporaries to the
    system and faults them in again, which costs a tenth of the time or more. The block is never written to."""
    np.empty(LARGE_BLOCK)


def in_chunks(function: Batch, points: Array, width: int) -> Array:
    """`function(points)` in slices small enough that its `width` columns per row stay in the cache. NaN becomes
    -inf."""
    _keep_freed_memory()
    rows = max(1, CHUNK_CELLS // width)
    with np.errstate(all="ignore"):
        values = np.concatenate([function(points[at : at + rows]) for at in range(0, len(points), rows)])
    return np.where(np.isfinite(values), values, -np.inf)
