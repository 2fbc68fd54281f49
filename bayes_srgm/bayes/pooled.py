"""The hierarchical size-index model: groups keep their own totals, and pool β and s partly.

For each of β × T and s, a group's log value is Normal(centre, spread). The centre has the separate model's default
prior, and the spread is LogNormal. Counts are Poisson.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from bayes_srgm.bayes.assessment.prior_weight import FEW_DEFECTS, RESTS_ON_PRIOR, WIDTH_LIMIT
from bayes_srgm.bayes.engines import compat, diagnostics, nuts
from bayes_srgm.bayes.engines.compiled import Compiled
from bayes_srgm.bayes.engines.direct import sample_target
from bayes_srgm.bayes.engines.line import Line
from bayes_srgm.bayes.engines.target import Target
from bayes_srgm.bayes.fit import ENGINES
from bayes_srgm.bayes.model import Model, specify
from bayes_srgm.bayes.posterior import Posterior
from bayes_srgm.bayes.priors import Prior
from bayes_srgm.bayes.specification import FOUND_PRIOR
from bayes_srgm.caveats import Caveat, Remarks
from bayes_srgm.data.defects import Defects
from bayes_srgm.data.groups import Groups
from bayes_srgm.errors import check_choice
from bayes_srgm.growth.window import Window
from bayes_srgm.numerics.importance import Weighted, importance_sample
from bayes_srgm.numerics.mixture import log_sum_exp
from bayes_srgm.numerics.newton import in_chunks
from bayes_srgm.results import Array, Result, Seed, frame, quantiles, settle_seed

if TYPE_CHECKING:
    import pandas as pd
    import pymc as pm

MODEL = Model("size_index")
FAMILY = specify(MODEL).family
CENTRE_PRIORS = [Prior.default_for(parameter) for parameter in FAMILY.parameters]
SPREAD_PRIOR = Prior("LogNormal", mu=math.log(0.4), sigma=0.6)
SHAPE = (4, 1000)  # chains and draws
PARTICLES = 2500
STARTS = 32
ROUGH_EFFECTIVE, EFFECTIVE = 200, 1000  # draws' worth of the centres and spreads, in the first pass and the second
REFERENCE_WIDTH = 1.4  # of the law of the particles, against the scatter that the first pass found
WELL_MEASURED = 100  # defects, from which a group is sampled in centred form


@dataclass(frozen=True, eq=False, repr=False)
class PooledFit(Result):
    """A partly pooled posterior, as `fit_pooled` returns it.

    Attributes
    ----------
    groups : Groups
    engine : str
    seed : int
    draws : mapping of str to array
        `alpha`, `beta`, `s`, `total`, `expected_found` and `remaining`, by chain, draw and group.
    diagnostics : mapping of str to float
    """

    groups: Groups
    engine: str
    seed: int
    draws: Mapping[str, Array]
    diagnostics: Mapping[str, float]

    @cached_property
    def idata(self) -> Any:
        """The draws as ArviZ's object."""
        return compat.inference_data({"posterior": compat.dataset(self.draws, "group", group=list(self.groups))})

    @property
    def caveats(self) -> tuple[Caveat, ...]:
        """Reasons to doubt this result."""
        return (*self.groups.whole.caveats, *diagnostics.troubles(self.diagnostics, can_draw_more=False))

    def _rows(self, level: float) -> dict[str, dict[str, Any]]:
        rows = {}
        for at, (group, data) in enumerate(self.groups.items()):
            row: dict[str, Any] = {"found": data.total}
            for name in ("beta", "s", "total", "remaining"):
                spread = quantiles(self.draws[name][..., at], level)
                row |= {name: spread.median, f"{name}_lower": spread.lower, f"{name}_upper": spread.upper}
            open_ended = quantiles(self.draws["total"][..., at] / self.draws["expected_found"][..., at])
            flags = []
            if data.total < FEW_DEFECTS:
                flags.append(Caveat("few_defects", "few defects: rests on the other groups and the prior"))
            if open_ended.upper > WIDTH_LIMIT * open_ended.lower:
                flags.append(RESTS_ON_PRIOR)
            rows[group] = row | {"caveat": Remarks(flags)}
        return rows

    def to_frame(self, level: float = 0.9) -> pd.DataFrame:
        """Each group's medians and intervals.

        Parameters
        ----------
        level : float, default 0.9
            The probability within an interval.

        Examples
        --------
        >>> import bayes_srgm as bs
        >>> groups = bs.Groups({"Blocker": bs.Defects([1, 2, 3], [2, 1, 0]), "Major": bs.Defects([1, 2, 3], [9, 5, 2])})
        >>> result = bs.fit_pooled(groups, engine="direct", seed=1)
        >>> list(result.to_frame().index)
        ['Blocker', 'Major']
        """
        return frame([{"group": group, **row} for group, row in self._rows(level).items()], "group")

    def headline(self) -> str:
        return f"Partly pooled size-index model, by the {self.engine} engine; medians and 90% intervals"

    def to_dict(self, level: float = 0.9) -> dict[str, Any]:
        """The result in plain mappings, as the commands print it in JSON.

        Parameters
        ----------
        level : float, default 0.9
            The probability within an interval.

        Examples
        --------
        >>> import bayes_srgm as bs
        >>> groups = bs.Groups({"Blocker": bs.Defects([1, 2, 3], [2, 1, 0]), "Major": bs.Defects([1, 2, 3], [9, 5, 2])})
        >>> result = bs.fit_pooled(groups, engine="direct", seed=1)
        >>> result.to_dict()["groups"]["Major"]["found"]
        16
        """
        fields = {key: getattr(self, key) for key in ("engine", "seed", "caveats")}
        return {"groups": self._rows(level), "diagnostics": dict(self.diagnostics), **fields}


def pooled_pymc(groups: Groups) -> pm.Model:
    """The model of `fit_pooled`, as an ordinary PyMC model.

    Parameters
    ----------
    groups : Groups

    Examples
    --------
    >>> import bayes_srgm as bs
    >>> bs.pooled_pymc(bs.read_groups("five-severities")).coords["group"]
    ('Trivial', 'Minor', 'Major', 'Critical', 'Blocker')
    """
    with compat.hushed():
        import pymc as pm

        from bayes_srgm.bayes import tensor_ops
        from bayes_srgm.bayes.pymc_model import declare

    clocks = [data.on_clock() for data in groups.values()]
    window = Window.of(clocks[0].merged(len(clocks[0])))
    counts = np.array([data.merged(len(data)).count for data in clocks])
    centred = (counts.sum(1) >= WELL_MEASURED).astype(float)
    with pm.Model(coords={"group": list(groups)}) as model:
        shape = {}
        for parameter, prior in zip(FAMILY.parameters, CENTRE_PRIORS, strict=True):
            centre = pm.Normal(f"{parameter.name}_centre", **prior.parameters)
            spread = declare(f"{parameter.name}_spread", SPREAD_PRIOR)
            raw = pm.Normal(f"{parameter.name}_raw", centred * centre, spread**centred, dims="group")
            scaled = tensor_ops.exp(centred * raw + (1 - centred) * (centre + spread * raw))
            pm.Deterministic(parameter.name, scaled * window.end**parameter.time_power, dims="group")
            shape[parameter.name] = scaled[:, None]
        found = declare("expected_found", FOUND_PRIOR, dims="group")
        pm.Poisson("count", found[:, None] * window.partition.shares(tensor_ops, FAMILY, shape)[0], observed=counts)
    return model


def _by_nuts(groups: Groups, seed: int) -> tuple[list[Posterior], dict[str, float]]:
    with compat.hushed():
        model = pooled_pymc(groups)
        names = list(dict.fromkeys(["beta", "s", *(variable.name for variable in model.free_RVs)]))
        chains = nuts.run(Compiled.of(model, names), SHAPE[1], SHAPE[0], seed)
    values = {name: chains.draws[name] for name in ("expected_found", "beta", "s")}
    posteriors = [
        Posterior(MODEL, data, {k: v[..., at].ravel() for k, v in values.items()})
        for at, data in enumerate(groups.values())
    ]
    return posteriors, diagnostics.of_chains(compat.convergence(values), chains.diverging)


class _Particles:
    """A group's likelihood, held as draws under a reference prior that can be reweighted to any centre and spread."""

    def __init__(self, data: Defects, reference: Sequence[Prior], size: int, rng: np.random.Generator) -> None:
        self.data = data
        self.target = Target(MODEL, Window.of(data))
        self.target.lines = [Line(prior) for prior in reference]
        self.points = sample_target(self.target, rng, size).resample(rng, size)
        offset = -sum(line.density(z) for line, z in zip(self.target.lines, self.points.T[1:], strict=True))
        self.features = np.vstack([self.points[:, 1:].T ** 2, self.points[:, 1:].T, offset])

    def log_weights(self, hyper: Array) -> Array:
        """For each row of centres and log spreads, the log weight of each particle."""
        centre, precision = hyper[:, :2], np.exp(-2 * hyper[:, 2:])
        constant = -(centre**2 * precision / 2 + hyper[:, 2:]).sum(1, keepdims=True)
        return np.column_stack([-precision / 2, centre * precision, np.ones(len(hyper))]) @ self.features + constant

    def pick(self, hyper: Array, rng: np.random.Generator) -> Array:
        def choose(rows: Array) -> Array:
            weights = self.log_weights(rows)
            ladder = np.cumsum(np.exp(weights - weights.max(1, keepdims=True)), axis=1)
            return (ladder < rng.random((len(rows), 1)) * ladder[:, -1:]).sum(1)

        return self.points[in_chunks(choose, hyper, PARTICLES).astype(int)]


def _sample_hyper(particles: Sequence[_Particles], effective: int, rng: np.random.Generator) -> Weighted:
    """The two centres and two log spreads, with every group's own parameters integrated out."""
    lines = [Line(prior) for prior in (*CENTRE_PRIORS, SPREAD_PRIOR, SPREAD_PRIOR)]

    def density(hyper: Array) -> Array:
        prior: Any = sum(line.density(z) for line, z in zip(lines, hyper.T, strict=True))
        return prior + sum(log_sum_exp(group.log_weights(hyper), 1) for group in particles)

    starts = np.column_stack([line.quantile(rng.uniform(0.05, 0.95, STARTS)) for line in lines])
    return importance_sample(lambda hyper: in_chunks(density, hyper, PARTICLES), starts, rng, effective)


def _directly(groups: Groups, rng: np.random.Generator) -> tuple[list[Posterior], dict[str, float]]:
    """A rough pass under the default priors finds where the groups lie; the second puts its particles there."""
    rough = _sample_hyper(
        [_Particles(data, CENTRE_PRIORS, PARTICLES // 5, rng) for data in groups.values()], ROUGH_EFFECTIVE, rng
    )
    hyper = rough.resample(rng, EFFECTIVE)
    widths = REFERENCE_WIDTH * np.sqrt(hyper[:, :2].var(0) + np.exp(2 * hyper[:, 2:]).mean(0))
    reference = [Prior("LogNormal", mu=mu, sigma=sigma) for mu, sigma in zip(hyper[:, :2].mean(0), widths, strict=True)]
    particles = [_Particles(data, reference, PARTICLES, rng) for data in groups.values()]
    sample = _sample_hyper(particles, EFFECTIVE, rng)
    hyper = sample.resample(rng, math.prod(SHAPE))
    picked = [group.pick(hyper, rng) for group in particles]
    worst = min((diagnostics.of_sample(sample, points[:, 1]) for points in picked), key=lambda d: d["effective_draws"])
    posteriors = [
        Posterior(MODEL, group.data, group.target.values(points))
        for group, points in zip(particles, picked, strict=True)
    ]
    return posteriors, {key: worst[key] for key in ("effective_draws", "pareto_k", "largest_weight", "draws")}


def fit_pooled(groups: Groups, engine: str = "nuts", seed: Seed = None) -> PooledFit:
    """Fit the size-index model to all groups at once. One with few defects, or none, borrows its shape from the
    others.

    Each group keeps its own total. Its log βT and log s are Normal(centre, spread), with T the end of observation.

    Parameters
    ----------
    groups : Groups
    engine : {"nuts", "direct"}, default "nuts"
    seed : int, optional
        Makes the draws repeatable.

    Returns
    -------
    PooledFit

    Examples
    --------
    >>> import bayes_srgm as bs
    >>> groups = bs.Groups({"Blocker": bs.Defects([1, 2, 3], [2, 1, 0]), "Major": bs.Defects([1, 2, 3], [9, 5, 2])})
    >>> result = bs.fit_pooled(groups, engine="direct", seed=1)
    >>> result.draws["total"].shape
    (4, 1000, 2)
    """
    check_choice("engine", engine, ENGINES)
    groups = groups if isinstance(groups, Groups) else Groups(groups)
    groups.whole.require_enough()
    seed = settle_seed(seed)
    rng = np.random.default_rng(seed)
    posteriors, checks = _by_nuts(groups, seed) if engine == "nuts" else _directly(groups, rng)
    values = [{**posterior.curves.values(), "remaining": posterior.remaining(rng)} for posterior in posteriors]
    draws = {name: np.stack([group[name].reshape(SHAPE) for group in values], axis=-1) for name in values[0]}
    return PooledFit(groups, engine, seed, draws, checks)
