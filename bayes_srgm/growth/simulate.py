"""Simulated defect series."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from bayes_srgm.data import limits
from bayes_srgm.data.defects import Defects
from bayes_srgm.data.groups import Groups
from bayes_srgm.errors import InputError, check_keys, check_number
from bayes_srgm.growth import ops
from bayes_srgm.growth.curves import Curves
from bayes_srgm.growth.families import get_family
from bayes_srgm.growth.family import rescale
from bayes_srgm.results import Seed, settle_seed

# Table 1 of Kukurba and Chabanyuk gives s, but not α or β. Those of Minor and Blocker are in Tables 2 and 3; for the
# others α = SOP total / Γ(SOP s + 1), and β makes the expected count at 1300 the number found.
PAPER_SEVERITIES = {
    "Trivial": {"alpha": 71.786, "beta": 0.0015788, "s": 0.154},
    "Minor": {"alpha": 624.8, "beta": 0.0015, "s": 0.144},
    "Major": {"alpha": 1688.1, "beta": 0.0012159, "s": 0.122},
    "Critical": {"alpha": 878.26, "beta": 0.0014337, "s": 0.139},
    "Blocker": {"alpha": 156.484, "beta": 0.001589, "s": 0.153},
}


def curve_of(family: str, params: Mapping[str, float], end: float) -> Curves:
    """The curve with the given shape and amplitude (or total), in the user's units."""
    curve = get_family(family)
    level = "total" if "total" in params and curve.finite else curve.amplitude
    params = check_keys(f"the parameters of {family}", dict(params), (level, *curve.names))
    if missing := [name for name in (level, *curve.names) if name not in params]:
        raise InputError(f"{family} needs {', '.join(missing)}. Give a value for each.")
    bounds: dict[str, dict[str, float]] = {"positive": {"above": 0}, "nonnegative": {"least": 0}, "real": {}}
    given = {p.name: np.array([[check_number(p.name, params[p.name], **bounds[p.domain])]]) for p in curve.parameters}
    shape = rescale(curve.parameters, given, 1 / end)
    ratio = curve.log_level_ratio(ops, level, curve.log_mass(shape), shape, end)
    return Curves(curve, end, check_number(level, params[level], above=0) * np.exp(-ratio), shape)


def simulate(
    family: str, params: Mapping[str, float], time: ArrayLike, *, dispersion: float = 0.0, seed: Seed = None
) -> Defects:
    """Simulate counts from a growth curve. They are labelled simulated.

    Parameters
    ----------
    family : str
        One of `family_names()`.
    params : mapping of str to float
        The family's amplitude, or its `total`, and its shape, in the unit of `time`.
    time : sequence of float
        The end of each interval.
    dispersion : float, default 0
        A count's variance is its mean × (1 + dispersion).
    seed : int, optional
        Makes the draws repeatable.

    Returns
    -------
    Defects

    Examples
    --------
    >>> import bayes_srgm as bs
    >>> data = bs.simulate("goel_okumoto", {"alpha": 1000, "beta": 0.5}, range(1, 21), seed=1)
    >>> data.simulated, 900 < data.total < 1100
    (True, True)
    """
    empty = Defects(time, np.zeros(np.size(time)))
    mean = curve_of(family, params, empty.end).between(np.append(0, empty.time))[0]
    limits.check("defects", mean.sum(), limits.DEFECTS, "Lower the amplitude.")
    rng = np.random.default_rng(settle_seed(seed))
    if check_number("dispersion", dispersion, least=0):
        mean = rng.gamma(mean / dispersion, dispersion)
    return Defects(empty.time, rng.poisson(mean), name=f"simulated {family}", simulated=True)


def simulate_severities(time: ArrayLike, *, dispersion: float = 0.0, seed: Seed = None) -> Groups:
    """The paper's five severities, simulated from its parameters."""
    seeds = np.random.default_rng(settle_seed(seed)).integers(2**31, size=len(PAPER_SEVERITIES)).tolist()
    pairs = zip(PAPER_SEVERITIES.items(), seeds, strict=True)
    return Groups({name: simulate("size_index", p, time, dispersion=dispersion, seed=own) for (name, p), own in pairs})
