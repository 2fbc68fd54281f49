"""Write the bundled simulated examples."""

from pathlib import Path

import numpy as np

import bayes_srgm as bs
from bayes_srgm.cli.tools import simulate
from bayes_srgm.data import examples
from reports.chains import simulate_runs

FOLDER = Path(examples.__file__).parent
# Of second order: the database and the cache return to whoever called them.
SHOP = {
    "gateway": {"auth": 0.7, "catalog": 0.3},
    "auth": {"database": 0.9, "exit": 0.1},
    ("auth", "database"): {"catalog": 0.6, "cart": 0.4},
    "catalog": {"cache": 0.7, "database": 0.3},
    ("catalog", "database"): {"catalog": 0.5, "exit": 0.5},
    "cache": {"catalog": 0.3, "cart": 0.3, "exit": 0.4},
    "cart": {"database": 1},
    ("cart", "database"): {"payment": 0.7, "exit": 0.3},
    "payment": {"exit": 1},
}
MILLISECONDS = {"gateway": 2, "auth": 8, "catalog": 15, "cache": 1, "database": 20, "cart": 6, "payment": 120}


def main() -> None:
    simulate(severities=True, seed=2014, out=str(FOLDER / "five-severities.csv"))
    rng = np.random.default_rng(2014)
    lines = ["# Simulated runs of an imaginary web shop", "run,component,duration_ms,error"]
    for number, run in enumerate(simulate_runs(bs.UsageChain.from_transitions(SHOP, "gateway"), 400, rng), 1):
        for caller, name in zip([None, *run], run, strict=False):
            risk = {"cart": 0.06}.get(caller, 0.002) * (name == "database")
            lines.append(f"{number},{name},{rng.gamma(4, MILLISECONDS[name] / 4):.1f},{int(rng.random() < risk)}")
    (FOLDER / "web-shop.csv").write_text("\n".join(lines) + "\n")
