"""A model is a value: a family, a noise and priors."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from types import MappingProxyType
from typing import TYPE_CHECKING, Any

from bayes_srgm.bayes.engines.compat import hushed
from bayes_srgm.bayes.noise import NOISES, Noise, get_noise
from bayes_srgm.bayes.priors import Prior
from bayes_srgm.data.defects import Defects
from bayes_srgm.errors import InputError, check_choice, check_keys, spelled_as
from bayes_srgm.files import PathLike
from bayes_srgm.growth.families import FAMILIES, get_family
from bayes_srgm.growth.family import Family, Parameter
from bayes_srgm.readers.tables.text import read_toml

if TYPE_CHECKING:
    import pymc as pm

# Vague enough for one defect or a million, and the same for every family, so that evidence can be compared.
FOUND_PRIOR = Prior("LogNormal", mu=math.log(100), sigma=3)


@dataclass(frozen=True, init=False, repr=False)
class Model:
    """`priors` maps parameter names to priors in the user's own units; the others get unit-free defaults.

    The level of the curve takes one prior: on the amplitude (`alpha`), on the `total`, or on `expected_found`, the
    expected count at the end of observation.
    """

    family: str
    noise: str
    _priors: tuple[tuple[str, Prior], ...]

    def __init__(
        self, family: str = "size_index", noise: str = "poisson", priors: Mapping[str, Prior] | None = None
    ) -> None:
        given = dict(priors or {})
        vars(self).update(family=family, noise=noise, _priors=tuple(sorted(given.items(), key=lambda item: item[0])))
        signed = {parameter.name for parameter in self._parameters if parameter.domain == "real"}
        for name, prior in given.items():
            check_choice(f"parameter of {self}:", name, self._prior_names)
            if not isinstance(prior, Prior):
                raise InputError(
                    f"The prior on {name} is {prior!r}. Give one such as Prior('LogNormal', mu=0, sigma=1)."
                )
            if prior.support[0] < 0 and name not in signed:
                raise InputError(
                    f"{name} cannot be negative, but {prior} allows it. Use LogNormal, or TruncatedNormal with lower=0."
                )
        if len(levels := [name for name in self._levels if name in given]) > 1:
            raise InputError(f"Priors on {' and '.join(levels)} would say the same thing twice. Keep one of them.")

    @property
    def priors(self) -> Mapping[str, Prior]:
        return MappingProxyType(dict(self._priors))

    @property
    def _family(self) -> Family:
        return get_family(self.family)

    @property
    def _noise(self) -> Noise:
        return get_noise(self.noise)

    @property
    def _parameters(self) -> tuple[Parameter, ...]:
        return (*self._family.parameters, *self._noise.parameters)

    @property
    def _levels(self) -> list[str]:
        family = self._family
        return list(dict.fromkeys([family.amplitude, *(["total"] if family.finite else []), "expected_found"]))

    @property
    def _prior_names(self) -> list[str]:
        return [*self._levels, *(parameter.name for parameter in self._parameters)]

    def _prior_of(self, parameter: Parameter) -> Prior:
        """The user's prior, in the user's units, or else the default, on the scaled clock."""
        return self.priors.get(parameter.name) or Prior.default_for(parameter)

    @cached_property
    def _level(self) -> tuple[str, Prior]:
        """The quantity that carries the prior on the curve's level, and that prior."""
        return next(
            ((name, prior) for name, prior in self._priors if name in self._levels), ("expected_found", FOUND_PRIOR)
        )

    @property
    def _samples_found(self) -> bool:
        """Whether the engines move along expected_found, which is nearly independent of the shape. A bounded prior
        on another level would put walls across that coordinate, so such a level is sampled as it is."""
        return self._level[1].support == (0, math.inf)

    def __str__(self) -> str:
        return f"{self.family} with {self.noise} noise"

    def __repr__(self) -> str:
        return f"Model({self.family!r}, noise={self.noise!r}, priors={dict(self._priors)!r})"

    def describe_priors(self) -> dict[str, str]:
        """Every prior in force, defaults included. T is the end of observation."""
        described = {self._level[0]: str(self._level[1])}
        for parameter in self._parameters:
            if parameter.name in self.priors:
                described[parameter.name] = str(self.priors[parameter.name])
            else:
                unit = {0: "", 1: " / T", -1: " × T"}.get(parameter.time_power, f" / T^{parameter.time_power}")
                described[parameter.name + unit] = str(Prior.default_for(parameter))
        return described

    def to_pymc(self, data: Defects) -> pm.Model:
        """The model's definition, as an ordinary PyMC model."""
        with hushed():
            from bayes_srgm.bayes.pymc_model import build

        return build(self, data)

    def to_dict(self) -> dict[str, Any]:
        return {
            "family": self.family,
            "noise": self.noise,
            "priors": {name: prior.to_dict() for name, prior in self._priors},
        }

    @classmethod
    def from_dict(cls, stored: dict[str, Any]) -> Model:
        stored = check_keys("the model", stored, ("family", "noise", "priors"))
        bare = cls(
            spelled_as(stored.get("family", "size_index"), FAMILIES), spelled_as(stored.get("noise", "poisson"), NOISES)
        )
        tables = check_keys(f"the priors of {bare}", stored.get("priors", {}), bare._prior_names)
        return cls(bare.family, bare.noise, {name: Prior.from_dict(table) for name, table in tables.items()})

    @classmethod
    def from_file(cls, path: PathLike) -> Model:
        """Read a TOML model file."""
        stored = read_toml(path)
        try:
            return cls.from_dict(stored)
        except InputError as error:
            raise InputError(f"{Path(path).name}: {error}") from None


def as_model(model: Model | str) -> Model:
    if not isinstance(model, Model | str):
        raise InputError(f"Give a Model or a family name; got {model!r}.")
    return Model(model) if isinstance(model, str) else model
