"""Where work runs: in this process, in local processes, or on a Dask cluster, all through one `map`."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent import futures
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import islice
from typing import Any

from massest import threads
from massest.errors import MassestError, require

_IN_FLIGHT = 256  # tasks handed out at one time: enough for a cluster, and few enough to hold in memory
_CONNECT_SECONDS = 10  # a scheduler that runs answers in well under this


def _alone(function: Callable[[Any], Any], item: Any) -> Any:
    threads.stay_serial()
    return function(item)


@dataclass(frozen=True)
class Workers:
    executor: futures.Executor | None = None

    def as_finished(self, function: Callable[[Any], Any], items: Sequence[Any]) -> Iterator[tuple[int, Any]]:
        """Each item's index and result."""
        if self.executor is None:
            yield from enumerate(map(function, items))
            return
        waiting = enumerate(items)
        running: dict[futures.Future[Any], int] = {}
        while True:
            try:
                for index, item in islice(waiting, _IN_FLIGHT - len(running)):
                    running[self.executor.submit(_alone, function, item)] = index
                if not running:
                    return
                done = futures.wait(running, return_when=futures.FIRST_COMPLETED).done
                finished = [(running.pop(future), future.result()) for future in done]
            except Exception as error:
                from_dask = "distributed" in type(error).__module__
                if not (from_dask or isinstance(error, futures.BrokenExecutor | futures.CancelledError)):
                    raise
                raise MassestError(
                    f"The workers were lost ({type(error).__name__}), perhaps for want of memory. "
                    "Run again, with --resume if results were being written to a file."
                ) from None
            yield from finished

    def map(self, function: Callable[[Any], Any], items: Sequence[Any]) -> Iterator[Any]:
        """The results in the order of the items."""
        if self.executor is None:
            yield from threads.each(function, items)
            return
        ready = {}
        wanted = 0
        for index, result in self.as_finished(function, items):
            ready[index] = result
            while wanted in ready:
                yield ready.pop(wanted)
                wanted += 1


def _start_worker() -> None:
    """Leave Ctrl-C to the parent, and do not outlive it."""

    def watch() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()


@contextmanager
def _local(jobs: int) -> Iterator[futures.Executor]:
    pool = futures.ProcessPoolExecutor(jobs, multiprocessing.get_context("spawn"), _start_worker)
    try:
        yield pool
    except BaseException:
        for child in multiprocessing.active_children():
            child.terminate()
        raise
    finally:
        pool.shutdown(cancel_futures=True)


@contextmanager
def _cluster(address: str, say: Callable[[str], None]) -> Iterator[futures.Executor]:
    distributed = require("distributed", extra="dask", purpose="--scheduler")
    try:
        client = distributed.Client(
            address, timeout=_CONNECT_SECONDS, set_as_default=False, direct_to_workers=False
        )
    except (OSError, ValueError, TypeError) as error:
        advice = "Check the address, and that it runs."
        raise MassestError(f"No Dask scheduler answers at {address} ({error!s:.100}). {advice}") from None
    with client:
        if not client.nthreads():
            say("The scheduler has no workers yet; waiting for one.")
        yield client.get_executor(pure=False)


@contextmanager
def start(jobs: int, scheduler: str | None, say: Callable[[str], None]) -> Iterator[Workers]:
    if scheduler is None and jobs == 1:
        yield Workers()
        return
    with _local(jobs) if scheduler is None else _cluster(scheduler, say) as executor:
        yield Workers(executor)
