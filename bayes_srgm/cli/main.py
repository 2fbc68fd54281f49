"""The entry point. It imports nothing heavy, so that --help is quick."""

from __future__ import annotations

import atexit
import gc
import os
import sys
from typing import Annotated

import typer

from bayes_srgm.cli import modelling, releasing, tools
from bayes_srgm.errors import InputError, printable
from bayes_srgm.version import __version__

app = typer.Typer(add_completion=False, no_args_is_help=True, rich_markup_mode=None, pretty_exceptions_enable=False)
for command in (
    releasing.report, tools.inspect, modelling.fit, modelling.sop, modelling.compare,
    releasing.forecast, releasing.decide, releasing.backtest, tools.architecture, tools.simulate,
):  # fmt: skip
    app.command()(command)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"bayes-srgm {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", help="Show the version.", callback=_show_version, is_eager=True)
    ] = False,
) -> None:
    """How many defects remain, and may we release?

    Try: bayes-srgm report five-severities. The other bundled examples are paper-minor and, for the architecture
    command, web-shop. Exit codes: 0 done; 1 no release, under --gate; 2 bad input.
    """


def main(arguments: list[str] | None = None) -> None:
    # The matrices here are small, so BLAS threads only compete with workers; and nutpie needs no C++ compiler.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    os.environ.setdefault("PYTENSOR_FLAGS", "cxx=")
    os.environ.setdefault("NUMBA_OPT", "1")  # compiles sooner, and samples as fast
    # Importing and compiling make millions of lasting objects, which the default threshold has scanned over and over.
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)  # nor need they be collected on the way out
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    try:
        app(arguments, prog_name="bayes-srgm")
    except InputError as error:
        print(f"Error: {printable(str(error))}", file=sys.stderr)
        sys.exit(2)
