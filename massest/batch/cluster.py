"""A Dask cluster as an executor that runs only this massest, and does not wait for ever."""

import hashlib
import logging
import math
import os
import pickle
import time
from collections.abc import Callable, Iterator
from concurrent import futures
from contextlib import contextmanager, suppress
from functools import cache, partial
from pathlib import Path
from typing import Any

import massest
from massest.errors import MassestError, require

_CONNECT_SECONDS = 10  # a scheduler that runs answers in well under this
_SILENT_SECONDS = 60  # but a busy one is given this long, once the work has begun
_FIRST_WORKER_SECONDS = 600  # workers may be waiting in a cluster's queue
_LOST_WORKER_SECONDS = 60  # a nanny restarts one in a few seconds
_WAIT_VARIABLE = "MASSEST_WORKER_WAIT"
_AGAIN = "Run again, with --resume if results were being written to a file."


@cache
def identity() -> str:
    """The version and a checksum of the source, since two checkouts may differ under one version."""
    digest = hashlib.sha256()
    for path in sorted(Path(massest.__file__).parent.rglob("*.py"), key=Path.as_posix):
        digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return f"massest {massest.__version__} (source {digest.hexdigest()[:8]})"


def _guarded(task: Callable[[], Any]) -> Callable[[], tuple[str, Any]]:
    """The task as a function that gives the worker's massest, and a result only if that is ours.

    Dask sends a nested function whole, so it runs whatever the worker has installed.
    """
    expected = identity()
    packed = pickle.dumps(task)

    def run() -> tuple[str, Any]:
        import sys

        try:
            from massest.batch import cluster

            found = cluster.identity()
        except ImportError:
            version = getattr(sys.modules.get("massest"), "__version__", None)
            found = f"massest {version}" if version else "no massest"
        return found, pickle.loads(packed)() if found == expected else None

    return run


def _patience(usual: float) -> float:
    """How many seconds to wait for a worker."""
    text = os.environ.get(_WAIT_VARIABLE) or str(usual)
    with suppress(ValueError):
        if float(text) >= 0:
            return float(text)
    raise MassestError(f"{_WAIT_VARIABLE} must be a number of seconds, not {text!r}.")


class Cluster:
    def __init__(self, client: Any, address: str, say: Callable[[str], None]) -> None:
        self._client = client
        self._executor = client.get_executor(pure=False)
        self._address = address
        self._say = say
        self._had_workers = False
        self._deadline = math.inf

    def _lost(self) -> MassestError:
        return MassestError(f"The Dask scheduler at {self._address} has stopped answering. {_AGAIN}")

    def _has_workers(self) -> bool:
        if self._client.status != "running":
            raise self._lost()
        try:
            return bool(self._client.nthreads(callback_timeout=_SILENT_SECONDS))
        except Exception:  # what Dask raises depends on the moment at which the connection broke
            raise self._lost() from None

    def submit(self, function: Callable[..., Any], *arguments: Any) -> futures.Future[Any]:
        guarded = _guarded(partial(function, *arguments))
        try:
            return self._executor.submit(guarded)
        except Exception:
            raise self._lost() from None

    def result(self, future: futures.Future[Any]) -> Any:
        try:
            found, result = future.result()
        except Exception as error:
            from_dask = "distributed" in type(error).__module__
            if not (from_dask or isinstance(error, futures.CancelledError | OSError)):
                raise
            self._has_workers()
            raise MassestError(
                f"The workers were lost ({type(error).__name__}), perhaps for want of memory. {_AGAIN}"
            ) from None
        if found != identity():
            raise MassestError(
                f"A Dask worker has {found}, but this is {identity()}. "
                "Install the same one on every worker, and restart them."
            )
        self._had_workers = True
        return result

    def watch(self) -> None:
        """Say so when there is no worker, and give up if none comes in time."""
        if self._has_workers():
            self._had_workers = True
            self._deadline = math.inf
            return
        seconds = _patience(_LOST_WORKER_SECONDS if self._had_workers else _FIRST_WORKER_SECONDS)
        state = "has no worker left" if self._had_workers else "has no workers yet"
        if self._deadline == math.inf:
            self._deadline = time.monotonic() + seconds
            self._say(f"The scheduler {state}; waiting up to {seconds:g} s for one.")
        if time.monotonic() >= self._deadline:
            raise MassestError(
                f"The scheduler {state} after {seconds:g} s. Start one, or set {_WAIT_VARIABLE} to wait "
                f"longer. {_AGAIN}"
            )


@contextmanager
def connect(address: str, say: Callable[[str], None]) -> Iterator[Cluster]:
    distributed = require("distributed", extra="dask", purpose="--scheduler")
    try:
        client = distributed.Client(
            address, timeout=_CONNECT_SECONDS, set_as_default=False, direct_to_workers=False
        )
    except (OSError, ValueError, TypeError) as error:
        advice = "Check the address, and that it runs."
        raise MassestError(f"No Dask scheduler answers at {address} ({error!s:.100}). {advice}") from None
    logging.disable()  # Dask logs tracebacks when a connection breaks
    try:
        cluster = Cluster(client, address, say)
        cluster.watch()
        yield cluster
    finally:
        with suppress(Exception):  # a scheduler that is gone cannot be told
            client.close(timeout=_CONNECT_SECONDS)
        logging.disable(logging.NOTSET)
