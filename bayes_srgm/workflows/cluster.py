"""A Dask cluster as a standard executor, which says so when the cluster cannot do the work."""

from __future__ import annotations

import logging
import time
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Executor, Future
from contextlib import contextmanager, suppress
from typing import Any

from bayes_srgm.errors import InputError
from bayes_srgm.version import __version__

CONNECTING, ANSWERING, WITHOUT_WORKERS = 5, 30, 5  # seconds allowed
_LOST = (OSError, TimeoutError, CancelledError, RuntimeError)


class Cluster(Executor):
    def __init__(self, client: Any, address: str) -> None:
        self.client = client
        self.address = address
        self.executor = client.get_executor(pure=False)
        self.last_had_workers = time.monotonic()

    def submit(self, function: Callable[..., Any], /, *arguments: Any, **keywords: Any) -> Future[Any]:
        try:
            return self.executor.submit(function, *arguments, **keywords)
        except Exception as error:  # Dask raises a bare one when its client has closed
            raise self._lost() from error

    def _lost(self) -> InputError:
        return InputError(f"The Dask scheduler at {self.address} was lost. Start it again, and run again.")

    def check(self) -> bool:
        """Whether there are workers now. It raises if the scheduler is gone, or has long had none."""
        try:
            if self.client.status != "running":
                raise self._lost()
            has_workers = bool(self.client.nthreads(callback_timeout=ANSWERING))
        except (*_LOST, AttributeError) as error:
            raise self._lost() from error
        if has_workers:
            self.last_had_workers = time.monotonic()
        elif time.monotonic() - self.last_had_workers > WITHOUT_WORKERS:
            raise InputError(
                f"The Dask scheduler at {self.address} has no workers. Start one with: dask worker {self.address}"
            )
        return has_workers

    def require_package(self) -> None:
        """The scheduler needs it too, since it unpacks each job."""

        def installed_version() -> str | None:  # a nested function travels whole, so it runs without the package
            try:
                from bayes_srgm.version import __version__ as own
            except ImportError:
                return None
            return own

        try:
            versions = {f"worker {name}": own for name, own in self.client.run(installed_version).items()}
            versions["scheduler"] = self.client.run_on_scheduler(installed_version)
        except _LOST as error:
            raise self._lost() from error
        except Exception as error:
            raise InputError(
                f"The Dask cluster cannot run our code ({error!r}). Give it this Python's version."
            ) from error
        for place, version in versions.items():
            if version != __version__:
                has = f"has bayes-srgm {version}" if version else "does not have bayes-srgm"
                raise InputError(f"The Dask {place} {has}. Install {__version__} on the scheduler and every worker.")


@contextmanager
def _silenced(*loggers: str) -> Iterator[None]:
    """Dask logs a traceback for each broken connection, where we give one sentence."""
    levels = {logger: logger.level for logger in map(logging.getLogger, loggers)}
    for logger in levels:
        logger.setLevel(logging.CRITICAL + 1)
    try:
        yield
    finally:
        for logger, level in levels.items():
            logger.setLevel(level)


@contextmanager
def connected(address: str) -> Iterator[Cluster]:
    """The cluster, once it has workers that can run our jobs."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError('--scheduler needs Dask. Install the extra from the checkout: pip install ".[dask]"') from None
    with _silenced("distributed", "distributed.client", "tornado.application", "asyncio", "concurrent.futures"):
        try:
            client = Client(address, timeout=CONNECTING, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(
                f"Cannot reach a Dask scheduler at {address} ({error}). Check the address, and that it runs."
            ) from error
        try:
            cluster = Cluster(client, address)
            while not cluster.check():
                time.sleep(0.2)
            cluster.require_package()
            yield cluster
        finally:
            with suppress(*_LOST):
                client.close(timeout=CONNECTING)
