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
from typing import Any, Protocol

from massest import threads
from massest.errors import MassestError

_IN_FLIGHT = 256  # tasks handed out at one time: enough for a cluster, and few enough to hold in memory
_WATCH_SECONDS = 0.5  # with no result for this long, the pool is asked whether it can still work


class Pool(Protocol):
    """Local processes, or a cluster. Each method refuses when the work cannot go on."""

    def submit(self, function: Callable[..., Any], *arguments: Any) -> futures.Future[Any]: ...

    def result(self, future: futures.Future[Any]) -> Any: ...

    def watch(self) -> None: ...


def _alone(function: Callable[[Any], Any], item: Any) -> Any:
    threads.stay_serial()
    return function(item)


@dataclass(frozen=True)
class Workers:
    pool: Pool | None = None

    def as_finished(self, function: Callable[[Any], Any], items: Sequence[Any]) -> Iterator[tuple[int, Any]]:
        """Each item's index and result."""
        if self.pool is None:
            yield from enumerate(map(function, items))
            return
        waiting = enumerate(items)
        running: dict[futures.Future[Any], int] = {}
        while True:
            for index, item in islice(waiting, _IN_FLIGHT - len(running)):
                running[self.pool.submit(_alone, function, item)] = index
            if not running:
                return
            done = futures.wait(running, _WATCH_SECONDS, futures.FIRST_COMPLETED).done
            if not done:
                self.pool.watch()
            for future in done:
                yield running.pop(future), self.pool.result(future)

    def map(self, function: Callable[[Any], Any], items: Sequence[Any]) -> Iterator[Any]:
        """The results in the order of the items."""
        if self.pool is None:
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
def _uninterrupted() -> Iterator[None]:
    """Put off Ctrl-C until the block ends. A process that is started in it never gets that signal."""
    if not hasattr(signal, "pthread_sigmask") or threading.current_thread() is not threading.main_thread():
        yield
        return
    caught: list[int] = []
    stops = (signal.SIGINT, signal.SIGTERM)
    handlers = {stop: signal.signal(stop, lambda number, _: caught.append(number)) for stop in stops}
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)
        for stop, handler in handlers.items():
            signal.signal(stop, handler)
        if caught:
            signal.raise_signal(caught[0])


@contextmanager
def _loss_refused() -> Iterator[None]:
    try:
        yield
    except futures.BrokenExecutor:
        raise MassestError(
            "A worker was lost, perhaps for want of memory. Lower --jobs and run again, with --resume if "
            "results were being written to a file."
        ) from None


@dataclass(frozen=True)
class _Processes:
    executor: futures.Executor

    def submit(self, function: Callable[..., Any], *arguments: Any) -> futures.Future[Any]:
        with _loss_refused(), _uninterrupted():  # this may start a process
            return self.executor.submit(function, *arguments)

    def result(self, future: futures.Future[Any]) -> Any:
        with _loss_refused():
            return future.result()

    def watch(self) -> None:
        """There is nothing to watch: a process that dies fails every task at once."""


@contextmanager
def _local(jobs: int) -> Iterator[Pool]:
    with _uninterrupted():
        executor = futures.ProcessPoolExecutor(jobs, multiprocessing.get_context("spawn"), _start_worker)
    try:
        yield _Processes(executor)
    except BaseException:
        for child in multiprocessing.active_children():
            child.terminate()
        raise
    finally:
        executor.shutdown(cancel_futures=True)


@contextmanager
def start(jobs: int, scheduler: str | None, say: Callable[[str], None]) -> Iterator[Workers]:
    if scheduler is not None:
        from massest.batch import cluster

        with cluster.connect(scheduler, say) as remote:
            yield Workers(remote)
    elif jobs > 1:
        with _local(jobs) as local:
            yield Workers(local)
    else:
        yield Workers()
