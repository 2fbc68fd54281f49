"""The likelihood of a series under a curve and a law of the counts around it."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass

from bayes_srgm.data.defects import Defects
from bayes_srgm.growth.family import Family, Parameter
from bayes_srgm.growth.ops import Ops, Tensor
from bayes_srgm.growth.window import Window

DISPERSION = Parameter("dispersion", 0.5, 1.5)
GROUPED_TIMES = 40  # intervals that failure times are counted in, where a method needs counts
LEAST_LOG_MASS = -460.0  # a curve that has risen less by the end of observation has underflowed


def clustered_logp(xp: Ops, count: Tensor, mean: Tensor, dispersion: Tensor) -> Tensor:
    """Negative binomial with variance mean * (1 + dispersion). Sums over intervals keep this law exactly."""
    size, log_inflation = mean / dispersion, xp.log1p(dispersion)
    ways = xp.log_rising(size, count) - xp.gammaln(count + 1)
    return ways - size * log_inflation + count * (xp.log(dispersion) - log_inflation)


@dataclass(frozen=True)
class CountLaw:
    """`pointwise(xp, window, mean, **parameters)` is the log probability of each count given those before it."""

    name: str
    parameters: tuple[Parameter, ...]
    pointwise: Callable[..., Tensor]


def _poisson(xp: Ops, window: Window, mean: Tensor) -> Tensor:
    return window.count * xp.log(mean) - mean - xp.gammaln(window.count + 1)


def _negative_binomial(xp: Ops, window: Window, mean: Tensor, dispersion: Tensor) -> Tensor:
    return clustered_logp(xp, window.count, mean, dispersion)


POISSON = CountLaw("poisson", (), _poisson)
NEGATIVE_BINOMIAL = CountLaw("negative_binomial", (DISPERSION,), _negative_binomial)


def for_law(data: Defects, law: CountLaw) -> Defects:
    """Only the Poisson process has a likelihood for failure times; other laws see them counted in equal intervals."""
    return data.merged(GROUPED_TIMES) if data.exact and law.name != "poisson" else data


def log_rates(
    xp: Ops, family: Family, window: Window, shape: Mapping[str, Tensor], found: Tensor, log_mass: Tensor
) -> Tensor:
    """The log intensity at the window's times, in the user's units."""
    return family.log_density(xp, window.time, **shape) + (xp.log(found / window.end) - log_mass)


def log_likelihood(
    xp: Ops,
    family: Family,
    law: CountLaw,
    window: Window,
    values: Mapping[str, Tensor],
    found: Tensor,
    shares: tuple[Tensor, Tensor],
) -> Tensor:
    """Of scaled parameters `values` and `found` expected defects, given `shares` from the window's partition."""
    share, log_mass = shares
    if window.exact:
        rates = log_rates(xp, family, window, {name: values[name] for name in family.names}, found, log_mass)
        total = (window.count * rates).sum(axis=-1) - found[..., 0]
    else:
        extra = {parameter.name: values[parameter.name] for parameter in law.parameters}
        total = law.pointwise(xp, window, found * share, **extra).sum(axis=-1)
    return total - 1e6 * xp.maximum(LEAST_LOG_MASS - log_mass[..., 0], 0)
