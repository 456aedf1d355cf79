"""The executors behind `cpedo count --jobs` and `--scheduler`."""

import logging
import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future, ProcessPoolExecutor, ThreadPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from typing import Any

from cpedo._errors import AccessError, import_extra, warn

_CONNECT_S = 10


class Processes(ThreadPoolExecutor):
    """Each thread has a process of its own, so one that dies costs only the file that it had."""

    def __init__(self, n_jobs: int) -> None:
        super().__init__(n_jobs)
        self._own = threading.local()
        self._pools: list[ProcessPoolExecutor] = []
        self._lock = threading.Lock()
        self._stopped = False

    def submit(self, fn: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        return super().submit(self._in_process, fn, *args)

    def _in_process(self, fn: Callable[..., Any], *args: Any) -> Any:
        if hasattr(signal, "pthread_sigmask"):  # a worker inherits this: Ctrl-C is the parent's
            signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
        try:
            with self._lock:
                if self._stopped:
                    return None
                if not getattr(self._own, "pool", None):
                    context = multiprocessing.get_context("spawn")
                    self._own.pool = ProcessPoolExecutor(1, context, _start_worker)
                    self._pools.append(self._own.pool)
                future = self._own.pool.submit(fn, *args)
            return future.result()
        except BrokenProcessPool:
            self._own.pool = None
            raise AccessError("the process counting it was killed, perhaps for memory") from None

    def stop(self) -> None:
        """End at once, whatever is running."""
        self.shutdown(wait=False, cancel_futures=True)
        with self._lock:
            self._stopped = True
            for pool in self._pools:
                for process in list((pool._processes or {}).values()):
                    process.terminate()
        self.shutdown()
        for pool in self._pools:
            pool.shutdown()


def _start_worker() -> None:
    def end_with_parent() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=end_with_parent, daemon=True).start()


@contextmanager
def processes(n_jobs: int) -> Iterator[Executor]:
    executor = Processes(n_jobs)
    try:
        yield executor
    finally:
        executor.stop()


@contextmanager
def dask(address: str) -> Iterator[Executor]:
    distributed = import_extra("distributed", "dask")
    logging.getLogger("distributed").setLevel(logging.CRITICAL)
    try:
        client = distributed.Client(address, timeout=_CONNECT_S, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise AccessError(f"cannot reach a Dask scheduler at {address}: {error}") from None
    with client:
        if not client.nthreads():
            warn("the Dask cluster has no workers yet; waiting for one")
        yield client.get_executor(pure=False)
