"""Adaptive importance sampling for densities of a few dimensions, with a check of its own accuracy."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bayes_srgm.classical.newton import Batch, maximize
from bayes_srgm.results import Array

FREEDOM = 6  # of the proposal's t components, whose tails must be heavier than the posterior's
PARETO_LIMIT = 0.7
STRAY_WEIGHT = 0.2
HARMLESS_WEIGHT = 0.005
PILOT = 110  # draws for each dimension
REFINEMENTS = 4


class EngineFailure(ArithmeticError):
    """No point was found at which the posterior density is positive."""


def log_sum_exp(values: Array, axis: int = 0) -> Array:
    top = np.nan_to_num(values.max(axis, keepdims=True))
    with np.errstate(divide="ignore"):
        return (top + np.log(np.exp(values - top).sum(axis, keepdims=True))).squeeze(axis)


class Mixture(NamedTuple):
    """A mixture of multivariate t laws; `roots` are the Cholesky factors of their scale matrices."""

    shares: Array
    centres: Array
    roots: Array

    def guarded(self) -> Mixture:
        """With a small, wide copy of each component, so that no region of the posterior goes unvisited."""
        shares = np.concatenate([0.93 * self.shares, 0.07 * self.shares])
        return Mixture(shares, np.tile(self.centres, (2, 1)), np.concatenate([self.roots, 2.5 * self.roots]))

    def beside(self, other: Mixture) -> Mixture:
        """Half of each."""
        shares, centres, roots = map(np.concatenate, zip(self, other, strict=True))
        return Mixture(shares / 2, centres, roots)

    def draw(self, rng: np.random.Generator, size: int) -> Array:
        pick = rng.choice(len(self.shares), size, p=self.shares)
        unit = rng.standard_normal((size, self.centres.shape[1])) / np.sqrt(rng.chisquare(FREEDOM, (size, 1)) / FREEDOM)
        return self.centres[pick] + np.einsum("nij,nj->ni", self.roots[pick], unit)

    def log_parts(self, points: Array) -> Array:
        """log(share × density) of each component, a row each."""
        size = points.shape[1]
        unit = np.linalg.inv(self.roots) @ (points.T - self.centres[:, :, None])
        constant = math.lgamma((FREEDOM + size) / 2) - math.lgamma(FREEDOM / 2) - size / 2 * math.log(FREEDOM * math.pi)
        heights = constant + np.log(self.shares) - np.log(np.diagonal(self.roots, axis1=1, axis2=2)).sum(1)
        return heights[:, None] - (FREEDOM + size) / 2 * np.log1p((unit**2).sum(1) / FREEDOM)


@dataclass(frozen=True, eq=False)
class Weighted:
    """Independent points with the log of their importance ratios."""

    points: Array
    log_ratios: Array

    def weights(self, power: float = 1.0) -> Array:
        weights = np.exp(power * (self.log_ratios - self.log_ratios.max()))
        return weights / weights.sum()

    def effective(self, power: float = 1.0) -> float:
        return float(1 / (self.weights(power) ** 2).sum())

    @property
    def log_evidence(self) -> float:
        return float(log_sum_exp(self.log_ratios)) - math.log(len(self.log_ratios))

    @property
    def pareto_k(self) -> float:
        return pareto_k(self.weights())

    @property
    def reliable(self) -> bool:
        return is_reliable(self.pareto_k, float(self.weights().max()))

    def resample(self, rng: np.random.Generator, size: int) -> Array:
        """Systematic resampling. Copies of a point stay next to each other, so ArviZ sees them as the autocorrelation
        that they are, and does not count them as independent draws."""
        rungs = (np.arange(size) + rng.random()) / size
        return self.points[np.searchsorted(np.cumsum(self.weights()), rungs).clip(max=len(self.points) - 1)]


def is_reliable(k: float, largest_weight: float) -> bool:
    """Among nearly equal weights a slight tail can give a high k, which is harmless while no draw carries much."""
    return k <= PARETO_LIMIT or largest_weight <= HARMLESS_WEIGHT


def pareto_k(weights: Array) -> float:
    """The shape of a generalised Pareto law fitted to the largest weights (Zhang and Stephens' estimator).

    ArviZ has this too, but importing it takes longer than a whole decision may.
    """
    size = int(min(0.2 * len(weights), 3 * math.sqrt(len(weights))))
    top = np.sort(weights)[-size - 1 :]
    excess = top[1:] - top[0]
    quartile = excess[int(size / 4 + 0.5) - 1]
    if quartile <= 1e-300:
        return math.inf
    grid = 30 + int(math.sqrt(size))
    rates = 1 / excess[-1] + (1 - np.sqrt(grid / (np.arange(grid) + 0.5))) / (3 * quartile)
    shapes = np.log1p(-rates[:, None] * excess).mean(1)
    profile = size * (np.log(-rates / shapes) - shapes - 1)
    rate = np.exp(profile - log_sum_exp(profile)) @ rates
    return float((size * np.log1p(-rate * excess).mean() + 5) / (size + 10))


def _refit(sample: Weighted, most: int) -> Mixture:
    """A mixture fitted to the weighted points by EM. Weights are flattened until enough points carry them."""
    size, power = sample.points.shape[1], 1.0
    while sample.effective(power) < 15 * size and power > 1e-6:
        power *= 0.7
    weights, points = sample.weights(power), sample.points
    parts = int(np.clip(sample.effective(power) // (25 * size), 1, most))
    centred = points - weights @ points
    whole = (centred.T * weights) @ centred + 1e-14 * np.eye(size)
    # Start from slices of equal weight along the longest axis, which is where a posterior bends.
    order = np.argsort(centred @ np.linalg.eigh(whole)[1][:, -1])
    member = np.zeros((parts, len(points)))
    member[(np.cumsum(weights[order]) * parts).astype(int).clip(max=parts - 1), order] = 1
    for _ in range(5 if parts > 1 else 1):
        owned = (member + 1e-9) * weights
        shares = owned.sum(1)
        owned /= shares[:, None]
        centres = owned @ points
        spread = points - centres[:, None]
        scales = 0.98 * (spread * owned[:, :, None]).transpose(0, 2, 1) @ spread + 0.02 * whole
        mixture = Mixture(shares / shares.sum(), centres, np.linalg.cholesky(0.85 * scales))
        log_parts = mixture.log_parts(points)
        member = np.exp(log_parts - log_sum_exp(log_parts))
    return mixture


def _laplace(density: Batch, starts: Array) -> Mixture:
    heights = density(starts)
    if not np.isfinite(heights).any():
        raise EngineFailure("the data are impossible everywhere the prior was tried")
    peak = maximize(density, starts[np.argmax(heights)], tolerance=0.2)
    bends, axes = np.linalg.eigh(peak.curvature)
    scale = (axes / np.abs(bends).clip(0.25, 1e13)) @ axes.T
    return Mixture(np.ones(1), peak.point[None], np.linalg.cholesky(scale)[None])


def importance_sample(density: Batch, starts: Array, rng: np.random.Generator, effective: float) -> Weighted:
    """Sample the unnormalised log `density`, refining until the sample is reliable and worth `effective` draws.

    The proposal starts as a Laplace approximation at the peak nearest the best of `starts`. If refining does not get
    there, the last sample is returned, and its own figures show it.
    """

    def draw(mixture: Mixture, count: int) -> Weighted:
        proposal = mixture.guarded()
        points = proposal.draw(rng, count)
        ratios = density(points) - log_sum_exp(proposal.log_parts(points))
        if not np.isfinite(ratios).any():
            raise EngineFailure("no draw has a positive posterior density")
        return Weighted(points, ratios)

    def adapted(sample: Weighted, parts: int) -> Mixture:
        # A draw that carries much of the weight may have stumbled on another peak, which then gets its own component.
        mixture, heaviest = _refit(sample, parts), int(sample.log_ratios.argmax())
        if sample.weights()[heaviest] < STRAY_WEIGHT:
            return mixture
        return mixture.beside(_laplace(density, sample.points[[heaviest]]))

    mixture = _laplace(density, starts)
    for _ in range(10):
        pilot = draw(mixture, PILOT * starts.shape[1])
        mixture = adapted(pilot, 3)
        if (efficiency := pilot.effective() / len(pilot.points)) > 0.2:
            break
    size = int(1.15 * effective / max(efficiency**0.6, 0.4))  # refitting gains on the pilot
    sample = draw(mixture, size)
    for _ in range(REFINEMENTS):
        if sample.effective() >= effective and sample.reliable:
            break
        size = int(1.6 * size)
        sample = draw(adapted(sample, 6), size)
    return sample
