"""The functions that a curve may use, on NumPy arrays.

Curves and noises receive such a namespace as `xp`. `bayes.tensor_ops` has the same names for PyTensor, so one
formula serves the optimiser, the direct engine and PyMC.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy import clip, concatenate, cos, exp, expm1, log, log1p, maximum, minimum, sin, sqrt, zeros_like
from scipy import special
from scipy.special import gammaln, log_ndtr

from bayes_srgm.results import Array

__all__ = [
    "clip", "concatenate", "cos", "exp", "expm1", "gamma_hazard", "gammaln", "log", "log1mexp", "log1p", "log_ndtr",
    "maximum", "minimum", "scan", "segment_sum", "sin", "softplus", "sqrt", "zeros_like",
]  # fmt: skip

Tensor = Any  # a NumPy array or a PyTensor variable
Ops = Any  # this module, or its PyTensor twin


def softplus(x: Array) -> Array:
    """log(1 + exp(x))"""
    return np.maximum(x, 0) + np.log1p(np.exp(-np.abs(x)))


def log1mexp(x: Array) -> Array:
    """log(1 - exp(x)) for x < 0"""
    with np.errstate(divide="ignore"):
        return np.where(x > -0.693, np.log(-np.expm1(x)), np.log1p(-np.exp(x)))


def gamma_hazard(shape: Array, x: Array) -> Array:
    """-log Q(shape, x), to full relative precision in both tails."""
    shape, x = np.broadcast_arrays(shape, x)
    result = np.empty(x.shape)
    early = x < shape + 4
    result[early] = -np.log1p(-special.gammainc(shape[early], x[early]))
    result[~early] = -np.log(special.gammaincc(shape[~early], x[~early]) + 1e-305)
    return result


def segment_sum(values: Array, owner: Array, like: Array) -> Array:
    """Sum the last axis over runs of equal `owner`, giving one value for each element of `like`."""
    return np.add.reduceat(values, np.searchsorted(owner, np.arange(len(like))), axis=-1)


def scan(step: Callable[..., Any], state: tuple[Array, ...], sequences: tuple[Array, ...], constants: dict[str, Array]) -> Array:
    """Stack the outputs of `state, output = step(state, *items, constants)` over the first axis of the sequences."""
    outputs = []
    for items in zip(*map(np.ascontiguousarray, sequences), strict=True):
        state, output = step(state, *items, constants)
        outputs.append(output)
    return np.array(outputs)
