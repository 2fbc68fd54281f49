"""Information criteria, with differences and weights."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike

from bayes_srgm.errors import check_choice
from bayes_srgm.results import Array

CRITERIA = ("aic", "aicc", "bic", "hqic")


def information_criteria(
    log_likelihood: float, parameters: float, n: int, penalties: str = "standard"
) -> dict[str, float]:
    """AIC, AICc, BIC and HQIC. With k parameters and the maximised likelihood L::

        AIC = 2k - 2 log L          AICc = AIC + 2k (k + 1) / (n - k - 1)
        BIC = k log n - 2 log L     HQIC = 2k log log n - 2 log L

    Parameters
    ----------
    log_likelihood : float
    parameters : float
        k.
    n : int
        Observations.
    penalties : {"standard", "printed"}, default "standard"
        "printed" follows equations (13) and (14) of the paper on information criteria, which double the penalty of BIC
        and halve that of HQIC.

    Returns
    -------
    dict of str to float
        NaN where one is undefined.

    Examples
    --------
    >>> import bayes_srgm as bs
    >>> criteria = bs.information_criteria(-100, parameters=3, n=16)
    >>> criteria["aic"], criteria["aicc"]
    (206.0, 208.0)
    """
    check_choice("penalties", penalties, ("standard", "printed"))
    k, deviance = float(parameters), -2 * log_likelihood
    bic, hqic = (1, 2) if penalties == "standard" else (2, 1)
    return {
        "aic": deviance + 2 * k,
        "aicc": deviance + 2 * k + 2 * k * (k + 1) / (n - k - 1) if n > k + 1 else math.nan,
        "bic": deviance + bic * k * math.log(n),
        "hqic": deviance + hqic * k * math.log(math.log(n)) if n > 2 else math.nan,
    }


def qaic(log_likelihood: float, parameters: int, dispersion: float) -> float:
    """Of a Poisson fit. All the models compared must share one `dispersion`."""
    return 2 * (parameters + 1) - 2 * log_likelihood / dispersion


def deltas_and_weights(criterion: ArrayLike) -> tuple[Array, Array]:
    """Distance from the lowest value, and exp(-Δ/2) normalised. NaN entries stay NaN and get no weight."""
    values = np.asarray(criterion, float)
    if not np.isfinite(values).any():
        return np.full(values.shape, np.nan), np.full(values.shape, np.nan)
    delta = values - np.nanmin(values)
    weight = np.exp(-delta / 2)
    return delta, weight / np.nansum(weight)
