"""The recommended forecaster: the wave posterior of a series, carried into the future."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bayes_srgm.data.defects import Defects
from bayes_srgm.release.futures.spikes import counted, find_imports, without_imports
from bayes_srgm.release.futures.table import Futures, nodes
from bayes_srgm.release.waves.cells import cells_of
from bayes_srgm.release.waves.learned import Learned
from bayes_srgm.release.waves.outlook import KINDS, Shocks, features_of, future_rates, surprise_rates
from bayes_srgm.release.waves.posterior import WavePosterior, filter_waves, wave_posterior
from bayes_srgm.results import Array

NODES = nodes(near_steps=64, far_steps=14)
LABELS = {
    "campaign": "size-index waves that go on as in a test campaign",
    "field": "size-index waves that die away as in the field",
    "curve": "size-index waves whose curve holds",
}


class History(NamedTuple):
    """One reading of a series, with its possible imports left out or not, and the chance that it is the right one."""

    chance: float
    posterior: WavePosterior
    features: dict[str, float]


def readings(data: Defects) -> list[tuple[float, Defects]]:
    """The series as it is, without its likeliest import, without the two likeliest, and so on; each with its chance."""
    counts = counted(data)
    imports = find_imports(counts)
    chances = -np.diff([1, *(one.chance for one in imports), 0])
    cleaned = [without_imports(counts, imports[:size]) for size in range(1, len(imports) + 1)]
    return [(float(chance), series.on_clock()) for chance, series in zip(chances, [data, *cleaned], strict=True)]


@dataclass(frozen=True, eq=False)
class WaveForecaster:
    """`end` is the length of the series on the models' clock.

    Earlier releases may give it a `leaning`, which multiplies the chance of each kind.
    """

    end: float
    histories: tuple[History, ...]
    learned: Learned
    leaning: Array | None = None
    # The posterior is a finite sum, so there is no sampling error to report.
    is_accurate = True
    effective = math.inf

    @classmethod
    def fit(cls, data: Defects, learned: Learned) -> WaveForecaster:
        histories = []
        for chance, series in readings(data):
            posterior = wave_posterior(filter_waves(cells_of(series)), learned.priors)
            histories.append(History(chance, posterior, features_of(posterior)))
        return cls(data.on_clock().end, tuple(histories), learned)

    def _chances_after(self, history: History) -> Array:
        chances = self.learned.chances(history.features)
        if self.leaning is None:
            return chances
        leaned = (chances + 1e-12) * self.leaning
        return leaned / leaned.sum()

    @property
    def chances(self) -> Array:
        """Of each kind of future."""
        return np.sum([one.chance * self._chances_after(one) for one in self.histories], axis=0)

    @property
    def weights(self) -> dict[str, float]:
        return {LABELS[kind]: float(chance) for kind, chance in zip(KINDS, self.chances, strict=True)}

    def futures(self, shocks: Shocks, rng: np.random.Generator) -> Futures:
        size = len(shocks.kind)
        rates, dispersion = np.empty((size, len(NODES))), np.empty(size)
        bounds = np.round(size * np.cumsum([history.chance for history in self.histories[:-1]])).astype(int)
        for history, rows in zip(self.histories, np.split(np.arange(size), bounds), strict=True):
            if len(rows):
                rates[rows], dispersion[rows] = self._continue(history, shocks.take(rows), rng)
        return Futures(NODES * self.end, rates / self.end, dispersion, np.zeros(size))

    def _continue(self, history: History, shocks: Shocks, rng: np.random.Generator) -> tuple[Array, Array]:
        """The rates on the scaled clock, and the dispersion, of each future."""
        size, found = len(shocks.kind), history.posterior.cells.counts.sum()
        waves = history.posterior.draw(rng, size).take(shocks.rank.argsort().argsort())
        waves = waves._replace(rate=waves.rate / found)
        kinds = np.searchsorted(np.cumsum(self._chances_after(history))[:-1], shocks.kind)

        rates = np.empty((size, len(NODES)))
        for index, kind in enumerate(KINDS):
            rows, settings = kinds == index, self.learned.settings_for(kind, history.features)
            wave, own = waves.take(rows), shocks.take(rows)
            rates[rows] = future_rates(np, settings, wave, own, NODES) + surprise_rates(kind, wave, own, NODES)
        return found * rates, waves.dispersion
