"""The start of a `decide` command that repeats a run, for its page to complete with the reader's own criterion."""

from __future__ import annotations

from bayes_srgm.cli.options import Modelling, Reading
from bayes_srgm.cli.settings import NONE


def decide_command(
    files: list[str], reading: Reading, modelling: Modelling, effort: float | None, seed: int, has_settings: bool
) -> list[str]:
    """As separate arguments. Every option is spelled out, so a settings file must not add its own criteria."""
    arguments = ["bayes-srgm", "decide", *files]
    options = {**vars(reading), **vars(modelling), "effort": effort, "seed": seed, "config": has_settings and NONE}
    for name, value in options.items():
        flag = "--" + name.replace("_", "-")
        if value is True:
            arguments.append(flag)
        elif value is not None and value is not False:
            for own in value if isinstance(value, list) else [value]:
                arguments += [flag, str(own)]
    return arguments
