"""The models that a comparison holds."""

from __future__ import annotations

import itertools
from collections.abc import Iterable

from bayes_srgm.bayes.model import Model, as_model
from bayes_srgm.caveats import Caveat
from bayes_srgm.data import limits
from bayes_srgm.data.covariates import require_varying
from bayes_srgm.data.defects import Defects
from bayes_srgm.growth.families import distinct_curves, family_names, get_family

MOST_TO_COMBINE = 6  # covariates, of which every subset is fitted


def _subsets(covariates: tuple[str, ...]) -> list[tuple[str, ...]]:
    limits.check(
        "covariates to combine", len(covariates), MOST_TO_COMBINE, "Name fewer, or list the models to compare."
    )
    return [subset for size in range(len(covariates) + 1) for subset in itertools.combinations(covariates, size)]


def models_asked(
    data: Defects, families: Iterable[str | Model] | None, noises: Iterable[str] | None, covariates: tuple[str, ...]
) -> tuple[list[Model], list[Caveat]]:
    """With a caveat for each family that another already stands for."""
    asked = [families] if isinstance(families, str | Model) else list(families or family_names())
    usual_noises = ["poisson"] if data.exact else ["poisson", "negative_binomial"]
    noises = [noises] if isinstance(noises, str) else list(noises or usual_noises)
    names = [name for name in asked if isinstance(name, str)]
    curves = distinct_curves(names)
    twins = [
        Caveat("same_curve", f"{name} is {get_family(name).same_as} in other parameters, and is counted once.")
        for name in names
        if name not in curves
    ]
    models = [
        Model(name, noise, covariates=subset)
        for name in curves
        for subset in _subsets(covariates if get_family(name).finite else ())
        for noise in noises
    ]
    models += [as_model(model) for model in asked if not isinstance(model, str)]
    for model in models:
        require_varying(data.covariates, model.covariates)
    return models, twins
