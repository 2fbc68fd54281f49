"""Checks that the two formulas of a family describe one curve, in any unit of time."""

from __future__ import annotations

import numpy as np

from bayes_srgm.errors import InputError
from bayes_srgm.growth import ops
from bayes_srgm.growth.family import Family, rescale


def check_family(family: Family) -> None:
    shape = {parameter.name: np.array([[parameter.typical * 1.1]]) for parameter in family.parameters}
    t, step = np.array([0.2, 0.5, 1.0]), 1e-5
    try:
        curve = family.cumulative(ops, t, shape)
        slope = (family.cumulative(ops, t + step, shape) - family.cumulative(ops, t - step, shape)) / (2 * step)
        density = np.exp(family.log_density(ops, t, **shape))
        stretched = family.cumulative(ops, 7 * t, rescale(family.parameters, shape, 7.0))
    except (TypeError, AttributeError) as error:
        raise InputError(
            f"The formulas of {family.name} failed ({error}). Write them as f(xp, t, {', '.join(family.names)}) "
            f"with these functions of xp: {', '.join(ops.__all__)}."
        ) from error
    if not np.allclose(slope, density, rtol=1e-4):
        raise InputError(f"log_density of {family.name} is not the log of the slope of its curve. Check both formulas.")
    if not np.allclose(stretched / stretched[..., -1], curve / curve[..., -1]):
        raise InputError(f"{family.name} changes with the unit of time. Set each parameter's time_power to its unit.")
