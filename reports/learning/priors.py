"""The wave model's priors, by empirical Bayes: expectation-maximisation over many histories."""

import numpy as np

from bayes_srgm.release.waves import posterior as waves
from bayes_srgm.release.waves.posterior import Filtered, WavePriors

ROUNDS = 8  # stopping early keeps the priors broad
FLOOR = 0.01  # added to every probability, so that no point of a grid is ruled out


def _even(grid: np.ndarray) -> np.ndarray:
    return np.full(len(grid), 1 / len(grid))


def _expected_use(filtered: Filtered, priors: WavePriors) -> list:
    """How often one history uses each first curve, later curve and noise; its new waves; and its time at risk."""
    log_weights = waves.log_wave_weights(filtered, priors)
    forward = waves.log_evidence_by_edge(log_weights, priors)
    backward = np.zeros_like(forward)
    for start in reversed(range(len(log_weights))):
        backward[start] = np.logaddexp.reduce(log_weights[start, start:] + backward[start + 1 :], axis=0)
    evidence = np.logaddexp.reduce(forward[-1])
    of_waves = np.exp(forward[:-1, None] + log_weights + backward[None, 1:] - evidence)

    curve_priors = priors.of_curves(len(log_weights))
    averaged = np.einsum("ijnc,ic->ijn", filtered.likelihood, curve_priors)
    curves = np.einsum("ijn,ijnc->ic", of_waves / averaged, filtered.likelihood) * curve_priors
    at_risk = 1 - (filtered.cells.width[0] + filtered.cells.width[-1]) / 2
    return [curves[0], curves[1:].sum(axis=0), np.exp(forward[-1] - evidence), of_waves[1:].sum(), at_risk]


def _margins(use: np.ndarray, rows: int) -> list[np.ndarray]:
    table = use.reshape(rows, -1) / use.sum()
    margins = [table.sum(axis=1) + FLOOR, table.sum(axis=0) + FLOOR]
    return [margin / margin.sum() for margin in margins]


def learn_priors(histories: list[Filtered]) -> WavePriors:
    grids = (waves.BETAS, waves.SIZE_INDICES, waves.BETAS, waves.SIZE_INDICES, waves.DISPERSIONS, waves.VOLATILITIES)
    priors = WavePriors(1.0, *map(_even, grids))
    for _ in range(ROUNDS):
        uses = [_expected_use(history, priors) for history in histories]
        first, later, noise, new_waves, at_risk = (sum(column) for column in zip(*uses, strict=True))
        priors = WavePriors(
            new_waves / at_risk,
            *_margins(first, len(waves.BETAS)),
            *_margins(later, len(waves.BETAS)),
            *_margins(noise, len(waves.DISPERSIONS)),
        )
    return priors
