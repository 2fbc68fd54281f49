"""The textbook script that speed is measured against: PyMC, gammainc differences, 4 x 1000 draws by nutpie."""

import sys

import numpy as np


def compile_textbook(time, count):
    import nutpie
    import pymc as pm
    import pytensor.tensor as pt

    with pm.Model() as model:
        alpha = pm.LogNormal("alpha", np.log(count.sum()), 1)
        beta = pm.LogNormal("beta", np.log(2 / time[-1]), 1)
        s = pm.LogNormal("s", 0, 1)
        mean = alpha * pt.gamma(s + 1) * pt.gammainc(s + 1, beta * time)
        pm.Poisson("count", mean - pt.concatenate([pt.zeros(1), mean[:-1]]), observed=count)
    return nutpie.compile_pymc_model(model)


def sample_textbook(compiled, seed=1):
    import nutpie

    return nutpie.sample(compiled, draws=1000, chains=4, seed=seed, progress_bar=False)


if __name__ == "__main__":
    time, count = np.loadtxt(sys.argv[1], delimiter=",", skiprows=1).T
    sample_textbook(compile_textbook(time, count.astype(int)))
