"""Environment files: the states of a switching SOP, in TOML."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from bayes_srgm.classical.sop.semi_markov import SemiMarkov
from bayes_srgm.classical.sop.switching import SOPEnvironment
from bayes_srgm.errors import InputError, check_keys, check_number
from bayes_srgm.files import PathLike
from bayes_srgm.readers.tables.text import read_toml


def read_environment(path: PathLike, alpha: float | None = None, beta: float | None = None) -> SOPEnvironment:
    """Read the states of a switching SOP from a TOML file.

    Parameters
    ----------
    path : path
        Each `[states.NAME]` has `sojourn` and `next`, and its own `alpha` and `beta`, or `alpha_factor` and
        `beta_factor`.
    alpha, beta : float, optional
        What those factors multiply.

    Returns
    -------
    SOPEnvironment

    Examples
    --------
    >>> import bayes_srgm as bs
    >>> bs.read_environment("models/environment.toml", alpha=600, beta=0.0015).alpha
    [900.0, 450.0]
    """
    stored = read_toml(path)
    try:
        states = check_keys("the environment", stored, ["states"]).get("states")
        if not isinstance(states, dict) or not states:
            raise InputError("There are no states. Give each a table such as [states.busy].")
        keys = ("alpha", "alpha_factor", "beta", "beta_factor", "sojourn", "next")
        states = {name: check_keys(f"state {name!r}", state, keys) for name, state in states.items()}
        rows = [check_keys(f"next of state {name!r}", state.get("next"), states) for name, state in states.items()]
        matrix = [[row.get(other, 0) for other in states] for row in rows]
        process = SemiMarkov(
            matrix, [_sojourn(name, state.get("sojourn")) for name, state in states.items()], list(states)
        )
        alphas, betas = (
            [_value(key, base, *item) for item in states.items()] for key, base in (("alpha", alpha), ("beta", beta))
        )
        return SOPEnvironment(process, alphas, betas)
    except InputError as error:
        raise InputError(f"{Path(path).name}: {error}") from None


def _value(key: str, base: float | None, name: str, state: dict[str, Any]) -> float:
    if key in state and f"{key}_factor" in state:
        raise InputError(f"State {name!r} has both {key} and {key}_factor. Keep one.")
    if key in state:
        return state[key]
    if base is None:
        raise InputError(
            f"State {name!r} has no {key}, and there is no estimate to take it from. Add {key} to the state."
        )
    return base * check_number(f"{key}_factor of state {name!r}", state.get(f"{key}_factor", 1), above=0)


def _sojourn(name: str, table: Any) -> Any:
    from scipy import stats

    table = {key.lower(): value for key, value in table.items()} if isinstance(table, dict) else {}
    family = getattr(stats, str(table.get("distribution")).strip().lower(), None)
    if not isinstance(family, stats.rv_continuous):
        raise InputError(
            f'State {name!r} needs a sojourn named as in scipy.stats: {{ distribution = "gamma", a = 2, scale = 5 }}.'
        )
    shapes = family.shapes.split(", ") if family.shapes else []
    check_keys(f"the sojourn of state {name!r}", table, ["distribution", *shapes, "loc", "scale"])
    keys = dict.fromkeys([*shapes, *(key for key in table if key != "distribution")])
    return family(**{key: check_number(f"{key} in the sojourn of state {name!r}", table.get(key)) for key in keys})
