"""Saved fits: netCDF files with ArviZ's groups, and JSON attributes for the rest. Nothing is pickled."""

from __future__ import annotations

import json
from pathlib import Path

import xarray as xr

from bayes_srgm.bayes.fit import Fit
from bayes_srgm.bayes.model import Model
from bayes_srgm.data.defects import Defects
from bayes_srgm.errors import InputError
from bayes_srgm.files import PathLike, replacing

FORMAT = 1
SERIES = ("time", "count", "effort")  # stored as variables: an attribute is no place for long arrays


def save(fit: Fit, path: PathLike) -> None:
    labels = fit.data.to_dict()
    series = xr.Dataset({key: ("row", values) for key in SERIES if (values := labels.pop(key)) is not None})
    settings = {
        "data": labels,
        "model": fit.model.to_dict(),
        "diagnostics": dict(fit.diagnostics),
        "versions": dict(fit.versions),
    }
    attributes = {"bayes_srgm_format": FORMAT, "engine": fit.engine, "seed": fit.seed}
    root = xr.Dataset(attrs=attributes | {key: json.dumps(value) for key, value in settings.items()})
    tree = xr.DataTree.from_dict({"/": root, "constant_data": series, **fit._groups})
    packed = {
        f"/{name}": {"count": {"zlib": True, "complevel": 1}} for name in ("log_likelihood", "posterior_predictive")
    }
    with replacing(path) as scratch:
        tree.to_netcdf(scratch, engine="h5netcdf", encoding=packed)


def load(path: PathLike) -> Fit:
    """Open a fit written by `Fit.save`."""
    if not Path(path).is_file():
        raise InputError(f"Cannot read {path}: there is no such file. Check the name.")
    foreign = f"{path} is not a saved fit, or it is damaged. Write one with Fit.save or `bayes-srgm fit --save`."
    try:
        with xr.open_datatree(path, engine="h5netcdf") as opened:
            tree = opened.load()
        if (version := int(tree.attrs["bayes_srgm_format"])) > FORMAT:
            raise InputError(f"{path} has format {version}, and this release reads up to {FORMAT}. Upgrade bayes-srgm.")
        settings = {key: json.loads(tree.attrs[key]) for key in ("data", "model", "diagnostics", "versions")}
        groups = {name: node.to_dataset() for name, node in tree.children.items()}
        series = groups.pop("constant_data")
        return Fit(
            Defects.from_dict(
                settings["data"] | {key: series[key].values if key in series else None for key in SERIES}
            ),
            Model.from_dict(settings["model"]),
            str(tree.attrs["engine"]),
            int(tree.attrs["seed"]),
            {str(name): draws.values for name, draws in groups["posterior"].data_vars.items()},
            settings["diagnostics"],
            settings["versions"],
            groups,
        )
    except InputError:
        raise
    except (OSError, KeyError, ValueError, RuntimeError) as error:
        raise InputError(foreign) from error
