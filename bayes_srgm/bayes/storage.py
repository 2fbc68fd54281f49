"""Saved fits: netCDF files with ArviZ's groups, and JSON attributes for the rest. Nothing is pickled."""

from __future__ import annotations

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from bayes_srgm.bayes.model import Model, specify
from bayes_srgm.caveats import CODES, Caveat
from bayes_srgm.data.defects import Defects
from bayes_srgm.errors import InputError
from bayes_srgm.files import PathLike, replacing
from bayes_srgm.results import Array

FORMAT = 1
SERIES = ("time", "count", "effort", "closed")  # stored as variables: an attribute is no place for long arrays
COMPRESSED = ("log_likelihood", "posterior_predictive", "prior_predictive")


class StoredFit(NamedTuple):
    """What a file holds. `groups` are ArviZ's, as xarray datasets."""

    data: Defects
    model: Model
    engine: str
    seed: int
    draws: Mapping[str, Array]
    diagnostics: Mapping[str, float]
    versions: Mapping[str, str]
    groups: Mapping[str, Any]


def write_fit(fit: StoredFit, path: PathLike) -> None:
    import xarray as xr

    labels = fit.data.to_dict()
    columns = {key: labels.pop(key) for key in SERIES}
    series = xr.Dataset({key: ("row", values) for key, values in columns.items() if values is not None})
    covariates = labels.pop("covariates")
    labels["covariate_names"] = list(covariates)
    series = series.assign({f"covariate_{at}": ("row", values) for at, values in enumerate(covariates.values())})
    constant = fit.groups["constant_data"].drop_vars(SERIES, errors="ignore").merge(series)
    reading = fit.data.reading
    settings = {
        "warning_codes": [warning.code for warning in reading.warnings] if reading else [],
        "data": labels,
        "model": fit.model.to_dict(),
        "diagnostics": dict(fit.diagnostics),
        "versions": dict(fit.versions),
    }
    attributes = {"bayes_srgm_format": FORMAT, "engine": fit.engine, "seed": fit.seed}
    root = xr.Dataset(attrs=attributes | {key: json.dumps(value) for key, value in settings.items()})
    tree = xr.DataTree.from_dict({"/": root, **fit.groups, "constant_data": constant})
    encoding = {f"/{name}": {"count": {"zlib": True, "complevel": 1}} for name in COMPRESSED}
    with replacing(path) as scratch:
        tree.to_netcdf(scratch, engine="h5netcdf", encoding=encoding)


def read_fit(path: PathLike) -> StoredFit:
    import xarray as xr

    if not Path(path).is_file():
        raise InputError(f"Cannot read {path}: there is no such file. Check the name.")
    try:
        with xr.open_datatree(path, engine="h5netcdf") as opened:
            tree = opened.load()
        version = int(tree.attrs["bayes_srgm_format"])
        if version > FORMAT:
            raise InputError(f"{path} has format {version}, and this release reads up to {FORMAT}. Upgrade bayes-srgm.")
        return _from_tree(tree)
    except InputError:
        raise
    except (OSError, KeyError, ValueError, RuntimeError) as error:
        raise InputError(
            f"{path} is not a saved fit, or it is damaged. Write one with Fit.save or `bayes-srgm fit --save`."
        ) from error


def _from_tree(tree: Any) -> StoredFit:
    settings = {key: json.loads(tree.attrs[key]) for key in ("data", "model", "diagnostics", "versions")}
    groups = {name: node.to_dataset() for name, node in tree.children.items()}
    series = groups.pop("constant_data")
    columns = {key: series[key].values if key in series else None for key in SERIES}
    names = settings["data"].get("covariate_names", ())
    columns["covariates"] = {name: series[f"covariate_{at}"].values for at, name in enumerate(names)}
    if (reading := settings["data"]["reading"]) and "warning_codes" in tree.attrs:  # the first release kept none
        codes = [code if code in CODES else "reading" for code in json.loads(tree.attrs["warning_codes"])]
        reading["warnings"] = list(map(Caveat, codes, reading["warnings"]))
    model = Model.from_dict(settings["model"])
    specification = specify(model)
    scaled = {specification.sampled_name(own) for own in specification.parameters} - set(specification.prior_names)
    return StoredFit(
        data=Defects.from_dict(settings["data"] | columns),
        model=model,
        engine=str(tree.attrs["engine"]),
        seed=int(tree.attrs["seed"]),
        draws={str(name): draws.values for name, draws in groups["posterior"].data_vars.items() if name not in scaled},
        diagnostics=settings["diagnostics"],
        versions=settings["versions"],
        groups=groups,
    )
