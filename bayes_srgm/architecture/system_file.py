"""System files, in TOML: how the components fail and, if it is written by hand, the chain."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from bayes_srgm.architecture.chains.chain import UsageChain
from bayes_srgm.architecture.components import FailureRate, GrowthModel, ObservedFailures, TraceErrors
from bayes_srgm.bayes.model import Model
from bayes_srgm.data.examples import locate
from bayes_srgm.errors import InputError, check_keys, check_number
from bayes_srgm.files import PathLike
from bayes_srgm.readers.defects.read import read_defects
from bayes_srgm.readers.tables.text import read_toml

# The key that selects each behaviour, and the others that go with it.
KINDS = {
    "reliability": (),
    "rate": ("unit",),
    "failures": ("visits",),
    "defects": ("family", "unit", "read"),
    "from_traces": (),
}


@dataclass(frozen=True)
class SystemFile:
    """What a components file holds, as `read_system` returns it.

    Attributes
    ----------
    components : dict
        How each named component fails.
    default
        How any other does, or None.
    chain : UsageChain or None
    time_unit : str or None
        Of durations that do not name their own.
    inputs : tuple of path
        The files that were read.
    """

    components: dict[str, Any]
    default: Any = None
    chain: UsageChain | None = None
    time_unit: str | None = None
    inputs: tuple[Path, ...] = ()

    def behaviours(self, names: Iterable[Any]) -> dict[Any, Any]:
        """What `UsageChain.reliability` takes: the named components, and the default for the rest.

        Parameters
        ----------
        names : iterable
            The chain's components.

        Examples
        --------
        >>> import bayes_srgm as bs
        >>> bs.read_system("web-shop-components").behaviours(["gateway"])["gateway"]
        0.9999
        """
        return {**({} if self.default is None else dict.fromkeys(map(str, names), self.default)), **self.components}


def _unit(value: Any) -> str | None:
    return None if value is None else str(value)


def _behaviour(name: str, entry: Any, folder: Path, inputs: list[Path]) -> Any:
    entry = entry if isinstance(entry, dict) else {"reliability": entry}
    entry = check_keys(
        f"component {name!r}", entry, dict.fromkeys(key for kind, others in KINDS.items() for key in (kind, *others))
    )
    if len(kinds := [kind for kind in KINDS if entry.get(kind, False) is not False]) != 1:
        raise InputError(f"Component {name!r} needs exactly one of: {', '.join(KINDS)}.")
    check_keys(f"component {name!r}", entry, (kinds[0], *KINDS[kinds[0]]))
    try:
        match kinds[0]:
            case "reliability":
                return check_number("reliability", entry["reliability"], least=0, most=1)
            case "rate":
                return FailureRate(entry["rate"], _unit(entry.get("unit")))
            case "failures":
                return ObservedFailures(entry["failures"], entry.get("visits"))
            case "defects":
                inputs.append(folder / str(entry["defects"]))
                if not isinstance(options := entry.get("read", {}), dict):
                    raise InputError('read must be a table of reading options, such as { until = "2024-06-30" }.')
                return GrowthModel(
                    read_defects(inputs[-1], **options),
                    Model.from_dict({"family": entry.get("family", "size_index")}),
                    _unit(entry.get("unit")),
                )
    except InputError as error:
        raise InputError(f"Component {name!r}: {error}") from None
    return TraceErrors()


def _chain(table: Any, unit: str | None) -> UsageChain:
    table = check_keys("[chain]", table, ("start", "transitions", "times"))
    if "start" not in table or not all(
        isinstance(part, dict) for part in (table.get("transitions"), table.get("times", {}))
    ):
        raise InputError("[chain] needs start, and a table [chain.transitions].")
    transitions, times = (
        {tuple(map(str.strip, key.split(" > "))): v for key, v in table.get(part, {}).items()}
        for part in ("transitions", "times")
    )
    return UsageChain.from_transitions(
        transitions, table["start"] if isinstance(table["start"], dict) else str(table["start"]), times, unit
    )


def read_system(path: PathLike) -> SystemFile:
    """Read a components file, which may also hold a chain.

    Parameters
    ----------
    path : path
        TOML, with `[components]`, `[default]`, `[chain]` and `time_unit`. Defect files are named relative to it.

    Returns
    -------
    SystemFile

    Examples
    --------
    >>> import bayes_srgm as bs
    >>> system = bs.read_system("models/cheung.toml")
    >>> round(system.chain.reliability(system.components).exact, 6)
    0.829941
    """
    path = Path(locate(path))
    stored, inputs = read_toml(path), [path]
    try:
        stored = check_keys("the file", stored, ("components", "default", "chain", "time_unit"))
        if not isinstance(entries := stored.get("components", {}), dict):
            raise InputError("components must be a table. Write [components], then lines such as parser = 0.999.")
        components = {name: _behaviour(name, entry, path.parent, inputs) for name, entry in entries.items()}
        default = _behaviour("default", stored["default"], path.parent, inputs) if "default" in stored else None
        unit = _unit(stored.get("time_unit"))
        return SystemFile(
            components, default, _chain(stored["chain"], unit) if "chain" in stored else None, unit, tuple(inputs)
        )
    except InputError as error:
        raise InputError(f"{path.name}: {error}") from None


def read_beside(chain_file: PathLike | None, components_file: PathLike | None) -> SystemFile:
    """The chain of one file with the components of another. Either may be missing, and the first may hold both."""
    first, second = (SystemFile({}) if path is None else read_system(path) for path in (chain_file, components_file))
    default = first.default if second.default is None else second.default
    unit = second.time_unit or first.time_unit
    return SystemFile(first.components | second.components, default, first.chain, unit, first.inputs + second.inputs)
