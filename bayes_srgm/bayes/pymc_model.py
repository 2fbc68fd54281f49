"""A `Model` as a PyMC model. The series enters as `pm.Data`, so one compiled model serves any series."""

from __future__ import annotations

from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions import transforms

from bayes_srgm.bayes import tensor_ops
from bayes_srgm.bayes.priors import Prior
from bayes_srgm.bayes.specification import Specification
from bayes_srgm.classical.likelihood import for_law, log_likelihood
from bayes_srgm.data.defects import Defects
from bayes_srgm.growth.family import Parameter
from bayes_srgm.growth.ops import Tensor
from bayes_srgm.growth.window import Partition, Window
from bayes_srgm.results import Array


def data_of(window: Window) -> dict[str, Array]:
    """The values of the model's `pm.Data` variables."""
    own = {"end": np.array(window.end), "time": window.time, "width": window.width, "defects": window.count.astype(int)}
    return {**own, **window.partition._asdict()}


def symbolic(window: Window) -> Window:
    """The window as `pm.Data` of the current model."""
    shared = {name: pm.Data(name, value) for name, value in data_of(window).items()}
    partition = Partition(*(shared[name] for name in Partition._fields))
    return Window(shared["end"], shared["time"], shared["width"], shared["defects"], partition, window.exact)


def declare(name: str, prior: Prior, **options: Any) -> Tensor:
    return getattr(pm, prior.distribution)(name, **prior.parameters, **options)


def _scaled_parameter(specification: Specification, parameter: Parameter, end: Tensor) -> Tensor:
    name = specification.sampled_name(parameter)
    variable = declare(name, specification.prior_of(parameter))
    if name != parameter.name:
        pm.Deterministic(parameter.name, variable * end**parameter.time_power)
        return variable
    return variable / end**parameter.time_power if parameter.time_power else variable


def _expected_found(specification: Specification, log_ratio: Tensor) -> Tensor:
    """The expected count at the end of observation, under the prior on the level: level = found × exp(log_ratio)."""
    level, prior = specification.level, specification.level_prior
    if level == "expected_found":
        return declare(level, prior)
    if not specification.samples_found:
        return pm.Deterministic("expected_found", declare(level, prior) * pt.exp(-log_ratio))
    law = getattr(pm, prior.distribution)
    return pm.CustomDist(
        "expected_found",
        log_ratio,
        dist=lambda log_ratio, size: law.dist(**prior.parameters, size=size) * pt.exp(-log_ratio),
        logp=lambda found, log_ratio: pm.logp(law.dist(**prior.parameters), found * pt.exp(log_ratio)) + log_ratio,
        support_point=lambda found, size, log_ratio: pt.full_like(found, 50.0),
        default_transform=transforms.log,
    )


def build(specification: Specification, data: Defects) -> pm.Model:
    family, noise = specification.family, specification.noise
    with pm.Model(check_bounds=False) as built:
        window = symbolic(Window.of(for_law(data, noise)))
        values = {
            parameter.name: _scaled_parameter(specification, parameter, window.end)
            for parameter in specification.parameters
        }
        shape = {name: values[name] for name in family.names}
        shares = window.partition.shares(tensor_ops, family, shape)
        log_ratios = {
            name: family.log_level_ratio(tensor_ops, name, shares[1][0], shape, window.end)
            for name in specification.levels
        }
        found = _expected_found(specification, log_ratios[specification.level])
        for name, log_ratio in log_ratios.items():
            if name not in built.named_vars:
                pm.Deterministic(name, found * pt.exp(log_ratio))

        mean = found * shares[0]
        if window.exact or noise.has_spells:
            columns = {name: value[None] for name, value in values.items()}
            pm.Potential("count", log_likelihood(tensor_ops, family, noise, window, columns, found[None], shares))
        elif noise.parameters:
            dispersion = values["dispersion"]
            pm.NegativeBinomial("count", n=mean / dispersion, p=1 / (1 + dispersion), observed=window.count)
        else:
            pm.Poisson("count", mean, observed=window.count)
    return built
