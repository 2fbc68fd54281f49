"""Test activities beside the counts, such as hours or test cases: as they were, and as they are planned."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from bayes_srgm.errors import InputError, check_choice
from bayes_srgm.results import Array

Columns = dict[str, Array]
Planned = Mapping[str, Any] | None
RECENT = 0.25  # of the time


def names_in(listed: str | Sequence[str] | None) -> tuple[str, ...]:
    """From a list, or from a text with commas."""
    names = listed.split(",") if isinstance(listed, str) else () if listed is None else listed
    if not isinstance(names, list | tuple) or not all(isinstance(name, str) and name.strip() for name in names):
        raise InputError(f"Name the columns in a list, such as ['hours', 'cases']; got {listed!r}.")
    return tuple(dict.fromkeys(name.strip() for name in names))


def _numbers(what: str, values: Any) -> Array:
    try:
        column = np.atleast_1d(np.array(values, dtype=float))
    except (TypeError, ValueError):
        raise InputError(f"{what} must hold numbers.") from None
    if column.ndim != 1 or not column.size or not np.isfinite(column).all():
        raise InputError(f"{what} must be a flat sequence of finite numbers. Fill in any that are missing.")
    column.flags.writeable = False
    return column


def checked_covariates(given: Any, intervals: int, exact: bool) -> Columns:
    """`given` is a mapping or a DataFrame."""
    if given is None:
        return {}
    if not hasattr(given, "items"):
        raise InputError("covariates must map each name to its values, as in {'hours': [8, 9, 4]}.")
    columns = {str(name): _numbers(f"Covariate {name!r}", values) for name, values in given.items()}
    if columns and exact:
        raise InputError("Covariates belong to intervals, and these are failure times. Count them in intervals.")
    for name, column in columns.items():
        if len(column) != intervals:
            raise InputError(f"time has {intervals} values and {name} has {len(column)}. Give one for each interval.")
    return columns


def checked_plan(planned: Planned, covariates: Columns) -> Columns:
    if planned is None:
        return {}
    if not hasattr(planned, "items"):
        raise InputError("planned must map a covariate to its level in each coming interval, as in {'hours': 8}.")
    require(covariates, list(planned))
    return {name: _numbers(f"The plan for {name!r}", values) for name, values in planned.items()}


def require(covariates: Columns, names: Sequence[str]) -> None:
    if names and not covariates:
        raise InputError(
            f"The data have no covariates. Read them with --covariates {','.join(map(str, names))}, or pass "
            "covariates= to read_defects or Defects."
        )
    for name in names:
        check_choice("covariate", name, covariates)


def require_varying(covariates: Columns, names: Sequence[str]) -> None:
    require(covariates, names)
    for name in names:
        if not np.ptp(covariates[name]):
            raise InputError(f"Covariate {name!r} never changes, so its effect cannot be told. Leave it out.")


def recent_level(time: Array, column: Array) -> float:
    return float(column[time > (1 - RECENT) * time[-1]].mean())


def recent_width(time: Array) -> float:
    """The length of a coming interval."""
    return float(np.median(np.diff(time, prepend=0)[time > (1 - RECENT) * time[-1]]))
