"""Priors as values, under PyMC's names and parameters, that can be evaluated without PyMC."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

from bayes_srgm.errors import InputError, check_choice, check_number, spelled_as
from bayes_srgm.growth.family import Parameter
from bayes_srgm.results import Array, set_frozen

LARGEST_LOG_MEDIAN = 50  # a larger mu is surely a median, and not its log


class _Distribution(NamedTuple):
    required: tuple[str, ...]
    in_scipy: Callable[..., Any]
    optional: tuple[str, ...] = ()


def _truncated_normal(st: Any, mu: float, sigma: float, lower: float = -math.inf, upper: float = math.inf) -> Any:
    return st.truncnorm((lower - mu) / sigma, (upper - mu) / sigma, mu, sigma)


DISTRIBUTIONS = {
    "LogNormal": _Distribution(("mu", "sigma"), lambda st, mu, sigma: st.lognorm(sigma, scale=math.exp(mu))),
    "Normal": _Distribution(("mu", "sigma"), lambda st, mu, sigma: st.norm(mu, sigma)),
    "TruncatedNormal": _Distribution(("mu", "sigma"), _truncated_normal, ("lower", "upper")),
    "HalfNormal": _Distribution(("sigma",), lambda st, sigma: st.halfnorm(scale=sigma)),
    "HalfCauchy": _Distribution(("beta",), lambda st, beta: st.halfcauchy(scale=beta)),
    "HalfStudentT": _Distribution(("nu", "sigma"), lambda st, nu, sigma: _HalfT(st.t(nu, scale=sigma))),
    "Exponential": _Distribution(("lam",), lambda st, lam: st.expon(scale=1 / lam)),
    "Gamma": _Distribution(("alpha", "beta"), lambda st, alpha, beta: st.gamma(alpha, scale=1 / beta)),
    "InverseGamma": _Distribution(("alpha", "beta"), lambda st, alpha, beta: st.invgamma(alpha, scale=beta)),
    "Weibull": _Distribution(("alpha", "beta"), lambda st, alpha, beta: st.weibull_min(alpha, scale=beta)),
    "Beta": _Distribution(("alpha", "beta"), lambda st, alpha, beta: st.beta(alpha, beta)),
    "Uniform": _Distribution(("lower", "upper"), lambda st, lower, upper: st.uniform(lower, upper - lower)),
}


class _HalfT(NamedTuple):
    """SciPy has no half-t distribution."""

    whole: Any

    def logpdf(self, x: Array) -> Array:
        return self.whole.logpdf(x) + math.log(2)

    def ppf(self, q: Array) -> Array:
        return self.whole.ppf(0.5 + q / 2)


@dataclass(frozen=True, init=False, repr=False)
class Prior:
    """A distribution, by its name and parameters in PyMC.

    Parameters
    ----------
    distribution : str
        LogNormal, Normal, TruncatedNormal, HalfNormal, HalfCauchy, HalfStudentT, Exponential, Gamma, InverseGamma,
        Weibull, Beta or Uniform.
    **parameters : float
        PyMC's: `mu`, `sigma`, `lower`, `upper`, `alpha`, `beta`, `nu` or `lam`. Gamma also takes `mu` and `sigma`.

    Examples
    --------
    >>> import bayes_srgm as bs
    >>> bs.Prior("Gamma", mu=600, sigma=150).parameters["alpha"]
    16.0
    """

    distribution: str
    _items: tuple[tuple[str, float], ...]

    def __init__(self, distribution: str, **parameters: float) -> None:
        check_choice("distribution", distribution, DISTRIBUTIONS)
        if distribution == "Gamma" and set(parameters) == {"mu", "sigma"}:
            mu, sigma = (check_number(f"{key} of Gamma", parameters[key], above=0) for key in ("mu", "sigma"))
            parameters = {"alpha": (mu / sigma) ** 2, "beta": mu / sigma**2}
        required, _, optional = DISTRIBUTIONS[distribution]
        for key in parameters:
            check_choice(f"parameter of {distribution}:", key, required + optional)
        if missing := [key for key in required if key not in parameters]:
            raise InputError(
                f"{distribution} needs {' and '.join(missing)}. Its parameters: {', '.join(required + optional)}."
            )
        values = {
            key: check_number(
                f"{key} of {distribution}", parameters[key], above=None if key in ("mu", "lower", "upper") else 0
            )
            for key in required + optional
            if key in parameters
        }
        if values.get("lower", -math.inf) >= values.get("upper", math.inf):
            raise InputError(
                f"lower of {distribution} must be below upper; got {values['lower']:g} and {values['upper']:g}."
            )
        if distribution == "LogNormal" and abs(values["mu"]) > LARGEST_LOG_MEDIAN:
            raise InputError(
                f"mu of LogNormal is the log of the median, and {values['mu']:g} is not one. For "
                "a median of 100, give 4.6."
            )
        set_frozen(self, distribution=distribution, _items=tuple(values.items()))

    @classmethod
    def default_for(cls, parameter: Parameter) -> Prior:
        """A parameter's default prior, on the clock where observation ends at 1.

        Parameters
        ----------
        parameter : Parameter

        Examples
        --------
        >>> import bayes_srgm as bs
        >>> print(bs.Prior.default_for(bs.Parameter("shape", typical=1, spread=0.5)))
        LogNormal(mu=0, sigma=0.5)
        """
        if parameter.domain == "real":
            return cls("Normal", mu=parameter.typical, sigma=parameter.spread)
        return cls("LogNormal", mu=math.log(parameter.typical), sigma=parameter.spread)

    def __repr__(self) -> str:
        return f"Prior({self.distribution!r}, {', '.join(f'{key}={value!r}' for key, value in self._items)})"

    def __str__(self) -> str:
        return f"{self.distribution}({', '.join(f'{key}={value:.3g}' for key, value in self._items)})"

    def __reduce__(self) -> tuple[Any, ...]:
        return Prior.from_dict, (self.to_dict(),)

    @property
    def parameters(self) -> dict[str, float]:
        """By PyMC's names."""
        return dict(self._items)

    def to_dict(self) -> dict[str, Any]:
        """As a line of a model file holds it."""
        return {"distribution": self.distribution, **self.parameters}

    @classmethod
    def from_dict(cls, stored: Any) -> Prior:
        """The prior that `to_dict`, or a line of a model file, describes.

        Parameters
        ----------
        stored : dict

        Examples
        --------
        >>> import bayes_srgm as bs
        >>> print(bs.Prior.from_dict({"distribution": "HalfNormal", "sigma": 2}))
        HalfNormal(sigma=2)
        """
        table = {key.lower(): value for key, value in stored.items()} if isinstance(stored, dict) else {}
        if "distribution" not in table:
            raise InputError(
                'Write each prior under [priors] like this: s = { distribution = "LogNormal", mu = 0, sigma = 1 }'
            )
        return cls(spelled_as(table.pop("distribution"), DISTRIBUTIONS), **table)

    @cached_property
    def support(self) -> tuple[float, float]:
        """The lowest and the highest value that it allows."""
        usual = {"Normal": (-math.inf, math.inf), "TruncatedNormal": (-math.inf, math.inf), "Beta": (0.0, 1.0)}
        lower, upper = usual.get(self.distribution, (0.0, math.inf))
        return self.parameters.get("lower", lower), self.parameters.get("upper", upper)
