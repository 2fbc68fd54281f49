"""Modules' metrics, such as their size, as the predictors of a regression."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from bayes_srgm.data.covariates import names_in
from bayes_srgm.errors import InputError, check_choice, check_number, spelled_as
from bayes_srgm.results import Array

LOG = "log "
WIDE = 10  # a metric whose largest value is so many times its smallest enters by its logarithm, unless terms are named


class Design(NamedTuple):
    """`values` has a row for each module and a column for each term, centred and in standard deviations."""

    terms: tuple[str, ...]
    values: Array
    centres: Array
    scales: Array

    def in_own_units(self, intercept: Array, slopes: Array) -> dict[str, Array]:
        """The regression's coefficients. The terms are along the last axis of `slopes`."""
        raw = slopes / self.scales
        return {"intercept": intercept - raw @ self.centres} | {
            term: raw[..., at] for at, term in enumerate(self.terms)
        }


def _rows_for(metrics: Any, modules: Sequence[str]) -> list[Mapping[str, Any]]:
    table = metrics.to_dict("index") if hasattr(metrics, "itertuples") and metrics.index.is_unique else metrics
    if not isinstance(table, Mapping) or not all(isinstance(row, Mapping) for row in table.values()):
        raise InputError(
            "Give the metrics as {module: {metric: value}}, or as a DataFrame with each module once in its index."
        )
    table = {str(name): row for name, row in table.items()}
    if missing := [module for module in modules if spelled_as(module, table) not in table]:
        raise InputError(f"The metrics have no row for {', '.join(missing)}. Add one, or leave those defects out.")
    return [table[spelled_as(module, table)] for module in modules]


def _column(term: str, modules: Sequence[str], rows: list[Mapping[str, Any]]) -> Array:
    is_log = term not in rows[0] and term.startswith(LOG)
    metric = spelled_as(term.removeprefix(LOG) if is_log else term, rows[0])
    check_choice("metric", metric, rows[0])
    values = [
        check_number(f"{metric} of {module}", row.get(metric), above=0 if is_log else None)
        for module, row in zip(modules, rows, strict=True)
    ]
    return np.log(values) if is_log else np.array(values)


def design_of(metrics: Any, modules: Sequence[str], terms: str | Sequence[str] | None) -> Design:
    """A term is a metric's name, or "log " and its name. By default every metric that varies is one."""
    rows, names = _rows_for(metrics, modules), names_in(terms)
    if not names:
        plain = {metric: _column(metric, modules, rows) for metric in rows[0]}
        names = tuple(
            LOG + metric if 0 < WIDE * column.min() <= column.max() else metric
            for metric, column in plain.items()
            if np.ptp(column)
        )
    if not names:
        raise InputError("No metric differs between the modules. Give one such as their lines of code.")
    values = np.column_stack([_column(term, modules, rows) for term in names])
    if not (scales := values.std(axis=0)).all():
        raise InputError(f"{names[int(scales.argmin())]} is the same for every module. Leave it out.")
    return Design(names, (values - values.mean(axis=0)) / scales, values.mean(axis=0), scales)
