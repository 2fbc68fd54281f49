import itertools

import numpy as np
import pytest
from scipy import linalg, stats

import bayes_srgm as bs
from bayes_srgm.bayes.noise import NOISES
from bayes_srgm.growth import ops
from bayes_srgm.growth.window import Window

DATA, MEAN = bs.Defects([1, 3, 4, 10], [9, 1, 0, 15]), np.array([4, 6, 2, 9.0])


def log_likelihood(noise, data=DATA, **values):
    columns = {name: np.array([[value]], float) for name, value in values.items()}
    return NOISES[noise].pointwise(ops, Window.of(data), MEAN[None, : len(data)], **columns).sum()


def test_switching_filter_equals_a_sum_over_all_paths():
    generator = (np.roll(np.eye(4), 1, axis=1) - np.eye(4)) * 2 / 0.3
    steps = [linalg.expm(generator * lapse) for lapse in np.diff([0.05, 0.2, 0.35, 0.7])]
    emissions = stats.nbinom.pmf(DATA.count, np.outer([0.4, 0.4, 1.6, 1.6], MEAN) / 0.2, 1 / 1.2)
    total = sum(
        0.25
        * emissions[path, range(4)].prod()
        * np.prod([step[a, b] for step, a, b in zip(steps, path, path[1:], strict=False)])
        for path in itertools.product(range(4), repeat=4)
    )
    assert log_likelihood("switching", contrast=3, persistence=0.3, dispersion=0.2) == pytest.approx(np.log(total))


def test_drifting_filter_in_its_two_limits():
    """Without memory the counts are independent negative binomials; with endless memory they share one gamma."""
    size = 1 / 0.5**2
    independent = stats.nbinom.logpmf(DATA.count, size, size / (size + MEAN)).sum()
    shared = stats.nbinom.logpmf(25, size, size / (size + 21)) + stats.multinomial.logpmf(DATA.count, 25, MEAN / 21)
    found = [log_likelihood("drifting", volatility=0.5, persistence=memory, dispersion=1e-9) for memory in (1e-9, 1e9)]
    assert found == pytest.approx([independent, shared], abs=1e-5)


@pytest.mark.parametrize(
    ("noise", "strength", "correlation"),
    [("drifting", "volatility", np.exp(-0.5)), ("switching", "contrast", np.exp(-1) * np.cos(1))],
)
def test_simulated_environments_have_the_stated_moments(noise, strength, correlation):
    environment = NOISES[noise].environment
    values = {strength: np.full(40000, 0.6 if noise == "drifting" else 3.0), "persistence": np.full(40000, 0.2)}
    paths = environment.paths(np.random.default_rng(1), environment.start(ops, values), np.array([0, 0.1]), values)
    assert (paths[:, 1].mean(), paths[:, 1].std(), np.corrcoef(paths.T)[0, 1]) == pytest.approx(
        (1, 0.6, correlation), abs=0.02
    )


def test_spells_are_found_where_they_were_put():
    busy = np.arange(60) // 10 % 2 == 1
    counts = np.random.default_rng(1).poisson(np.where(busy, 32, 8) * np.exp(-np.arange(60) / 40))
    data = bs.Defects(np.arange(1, 61), counts)
    spells = bs.infer_spells(data, seed=1)
    assert ((spells.busy > 0.5) == busy).mean() > 0.93
    assert spells.ratio["lower"] < 4 < spells.ratio["upper"] and spells.length["lower"] < 10 < spells.length["upper"]
    switching = bs.sop_in_spells(spells, bs.fit_mle(data), paths=40)
    assert switching.limits.min() < switching.deterministic.s < switching.limits.max()
