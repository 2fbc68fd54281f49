"""A model is a value: a family, a noise and priors."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from types import MappingProxyType
from typing import TYPE_CHECKING, Any

from bayes_srgm.bayes.engines.compat import hushed
from bayes_srgm.bayes.noise import NOISES, get_noise
from bayes_srgm.bayes.priors import Prior
from bayes_srgm.bayes.specification import Specification
from bayes_srgm.data.covariates import names_in
from bayes_srgm.data.defects import Defects
from bayes_srgm.errors import InputError, check_choice, check_keys, spelled_as
from bayes_srgm.files import PathLike
from bayes_srgm.growth.covariates import for_series, with_covariates
from bayes_srgm.growth.families import FAMILIES, get_family
from bayes_srgm.readers.tables.text import read_toml
from bayes_srgm.results import set_frozen

if TYPE_CHECKING:
    import pymc as pm


@dataclass(frozen=True, init=False, repr=False)
class Model:
    """A growth family, a noise and priors. It is a value: it holds no data, and can be compared and saved.

    The default, the size-index model, has the intensity λ(t) = α β^(s+1) t^s exp(-βt) and the total α Γ(s + 1).

    Parameters
    ----------
    family : str, default "size_index"
        One of `family_names()`.
    noise : {"poisson", "negative_binomial", "switching", "drifting"}, default "poisson"
    priors : mapping of str to Prior, optional
        In your own units; the other parameters get defaults that are free of the unit. The curve's level takes one
        prior: on the amplitude (`alpha`), on the `total`, or on `expected_found`, the expected count at the end of
        observation.
    covariates : list of str, optional
        Of the data's. In each interval they multiply the hazard of a finite family by exp(β·x). The prior is on each
        `effect_NAME`, which is β times the covariate's root mean square; results give β as `coef_NAME`.

    Examples
    --------
    >>> import bayes_srgm as bs
    >>> model = bs.Model("weibull", "negative_binomial", {"total": bs.Prior("Gamma", mu=600, sigma=150)})
    >>> print(model)
    weibull with negative_binomial noise
    """

    family: str
    noise: str
    _priors: tuple[tuple[str, Prior], ...]
    covariates: tuple[str, ...]

    def __init__(
        self,
        family: str = "size_index",
        noise: str = "poisson",
        priors: Mapping[str, Prior] | None = None,
        covariates: Sequence[str] | None = None,
    ) -> None:
        by_name = sorted(dict(priors or {}).items(), key=lambda item: item[0])
        set_frozen(self, family=family, noise=noise, _priors=tuple(by_name), covariates=names_in(covariates))
        _check_priors(self)

    @property
    def priors(self) -> Mapping[str, Prior]:
        """Your own priors, by parameter."""
        return MappingProxyType(dict(self._priors))

    def __str__(self) -> str:
        driven = f" on {', '.join(self.covariates)}" if self.covariates else ""
        return f"{self.family}{driven} with {self.noise} noise"

    def __repr__(self) -> str:
        driven = f", covariates={list(self.covariates)!r}" if self.covariates else ""
        return f"Model({self.family!r}, noise={self.noise!r}, priors={dict(self._priors)!r}{driven})"

    def describe_priors(self) -> dict[str, str]:
        """Every prior in force, defaults included. T is the end of observation."""
        specification = specify(self)
        described = {specification.level: str(specification.level_prior)}
        for parameter in specification.parameters:
            if parameter.name in self.priors:
                described[parameter.name] = str(self.priors[parameter.name])
            else:
                unit = {0: "", 1: " / T", -1: " × T"}.get(parameter.time_power, f" / T^{parameter.time_power}")
                described[parameter.name + unit] = str(Prior.default_for(parameter))
        return described

    def to_pymc(self, data: Defects) -> pm.Model:
        """The model's definition, as an ordinary PyMC model.

        Parameters
        ----------
        data : Defects

        Examples
        --------
        >>> import bayes_srgm as bs
        >>> data = bs.read_defects("paper-minor")
        >>> [variable.name for variable in bs.Model().to_pymc(data).free_RVs]
        ['beta_scaled', 's', 'expected_found']
        """
        with hushed():
            from bayes_srgm.bayes.pymc_model import build

        return build(specify(self, data), data)

    def to_dict(self) -> dict[str, Any]:
        """As a model file holds it."""
        return {
            "family": self.family,
            "noise": self.noise,
            "priors": {name: prior.to_dict() for name, prior in self._priors},
            **({"covariates": list(self.covariates)} if self.covariates else {}),
        }

    @classmethod
    def from_dict(cls, stored: dict[str, Any]) -> Model:
        """The model that `to_dict` described.

        Parameters
        ----------
        stored : dict
            With any of `family`, `noise`, `priors` and `covariates`.

        Examples
        --------
        >>> import bayes_srgm as bs
        >>> bs.Model.from_dict({"family": "weibull"}) == bs.Model("weibull")
        True
        """
        stored = check_keys("the model", stored, ("family", "noise", "priors", "covariates"))
        bare = cls(
            spelled_as(stored.get("family", "size_index"), FAMILIES),
            spelled_as(stored.get("noise", "poisson"), NOISES),
            covariates=stored.get("covariates"),
        )
        tables = check_keys(f"the priors of {bare}", stored.get("priors", {}), specify(bare).prior_names)
        return cls(
            bare.family, bare.noise, {name: Prior.from_dict(table) for name, table in tables.items()}, bare.covariates
        )

    @classmethod
    def from_file(cls, path: PathLike) -> Model:
        """Read a model file.

        Parameters
        ----------
        path : path
            TOML, with `family`, `noise`, `covariates` and a table `[priors]`.

        Examples
        --------
        >>> import bayes_srgm as bs
        >>> print(bs.Model.from_file("models/size-index.toml").priors["s"])
        HalfNormal(sigma=0.5)
        """
        stored = read_toml(path)
        try:
            return cls.from_dict(stored)
        except InputError as error:
            raise InputError(f"{Path(path).name}: {error}") from None


def as_model(model: Model | str) -> Model:
    if not isinstance(model, Model | str):
        raise InputError(f"Give a Model or a family name; got {model!r}.")
    return Model(model) if isinstance(model, str) else model


def specify(model: Model, data: Defects | None = None) -> Specification:
    """A family with covariates can be evaluated only once it is given their `data`."""
    family = with_covariates(get_family(model.family), model.covariates)
    return Specification(
        family if data is None else for_series(family, data), get_noise(model.noise), dict(model.priors)
    )


def _check_priors(model: Model) -> None:
    specification = specify(model)
    signed = {parameter.name for parameter in specification.parameters if parameter.domain == "real"}
    for name, prior in model.priors.items():
        check_choice(f"parameter of {model}:", name, specification.prior_names)
        if not isinstance(prior, Prior):
            raise InputError(f"The prior on {name} is {prior!r}. Give one such as Prior('LogNormal', mu=0, sigma=1).")
        if prior.support[0] < 0 and name not in signed:
            raise InputError(
                f"{name} cannot be negative, but {prior} allows it. Use LogNormal, or TruncatedNormal with lower=0."
            )
    levels = [name for name in specification.levels if name in model.priors]
    if len(levels) > 1:
        raise InputError(f"Priors on {' and '.join(levels)} would say the same thing twice. Keep one of them.")
