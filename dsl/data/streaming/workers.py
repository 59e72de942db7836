"""Who does the work that comes in parts: this machine's cores, or a Dask cluster."""

import os
import pickle
import time
import warnings
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import AbstractContextManager, contextmanager, nullcontext
from functools import cache
from typing import Any, TypeVar

from attrs import frozen

from ...diagnostics import ReviewError, error
from ...version import VERSION

Part = TypeVar("Part")
Result = TypeVar("Result")
Progress = Callable[[str, int], AbstractContextManager[Callable[[int], None]]]
"""Given a title and a number of records, gives a function to call with each further count that is done."""

CONNECT_SECONDS, WORKER_SECONDS = 10, 60


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@cache
def _pool(process: int) -> ThreadPoolExecutor:
    """One for each process, since a forked one has none of its parent's threads."""
    return ThreadPoolExecutor(cores())


def share_out(work: Callable[[Part], Result], parts: Sequence[Part]) -> list[Result]:
    """Short pieces of work, done by the caller's thread and as many others as there are further cores."""
    waiting, done = iter(list(enumerate(parts))), {}

    def drain() -> None:
        for number, part in waiting:
            done[number] = work(part)

    helpers = [_pool(os.getpid()).submit(drain) for _ in range(min(cores(), len(parts)) - 1)]
    drain()
    for each in helpers:
        if not each.cancel():
            each.result()
    return [done[number] for number in range(len(parts))]


def _unseen(title: str, records: int) -> AbstractContextManager[Callable[[int], None]]:
    return nullcontext(lambda _: None)


@frozen
class Workers:
    scheduler: str = ""
    """The address of a Dask scheduler; empty for this machine."""
    progress: Progress = _unseen

    def map(self, work: Callable[[Part], Result], parts: Sequence[Part]) -> Iterator[Result]:
        """The results in the order of the parts. Only a few are held at a time. For a cluster, all must pickle."""
        return self._on_cluster(work, parts) if self.scheduler else _on_threads(work, parts)

    def check(self) -> None:
        """Refuse a scheduler that cannot be reached, even if no table turns out large enough to need it."""
        if self.scheduler:
            self._client().close()

    def _client(self) -> Any:
        try:
            from distributed import Client
        except ImportError:
            hint = 'Install it with `pip install "dask[distributed]" pyarrow`.'
            raise error("A scheduler needs the package dask, which is not installed.", hint=hint) from None
        connect: Any = Client
        try:
            return connect(self.scheduler, timeout=CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError, TypeError, RuntimeError):
            hint = "Give the address that `dask scheduler` printed, such as tcp://127.0.0.1:8786."
            raise error(f"No Dask scheduler answers at `{self.scheduler}`.", hint=hint) from None

    def _on_cluster(self, work: Callable[[Part], Result], parts: Sequence[Part]) -> Iterator[Result]:
        with self._client() as client:
            try:
                # Sent with each task. Held on a worker, it would draw all the tasks there, and be lost with it.
                shared = pickle.dumps(work, pickle.HIGHEST_PROTOCOL)
                warnings.filterwarnings("ignore", "Sending large graph", module="distributed")
                ahead = 4 * max(sum(client.nthreads().values()), 2)
                running: deque[Any] = deque()
                for part in parts:
                    running.append(client.submit(_on_worker, VERSION, shared, pickle.dumps(part), pure=False))
                    if len(running) >= ahead:
                        yield _awaited(client, running.popleft())
                while running:
                    yield _awaited(client, running.popleft())
            except ReviewError:
                raise
            except Exception as fault:
                hint = "Every worker needs this version of ratewright, with pyarrow, and memory for a partition."
                message = f"The cluster at `{self.scheduler}` failed: {type(fault).__name__}: {str(fault)[:300]}"
                raise error(message, hint=hint) from None


def _on_threads(work: Callable[[Part], Result], parts: Sequence[Part]) -> Iterator[Result]:
    pool = ThreadPoolExecutor(cores())
    running: deque[Future[Result]] = deque()
    try:
        for part in parts:
            running.append(pool.submit(work, part))
            if len(running) >= 2 * cores():
                yield running.popleft().result()
        while running:
            yield running.popleft().result()
    finally:
        pool.shutdown(cancel_futures=True)


def _on_worker(version: str, work: bytes, part: bytes) -> bytes:
    if version != VERSION:
        return pickle.dumps(error(f"A worker has ratewright {VERSION}, not {version}.", hint="Install the same one."))
    try:
        return pickle.dumps(pickle.loads(work)(pickle.loads(part)), pickle.HIGHEST_PROTOCOL)
    except ReviewError as problem:
        return pickle.dumps(problem)


def _awaited(client: Any, future: Any) -> Any:
    staffed = time.monotonic()
    while True:
        try:
            result = pickle.loads(future.result(timeout=1))
        except TimeoutError:
            staffed = time.monotonic() if client.nthreads() else staffed
            if time.monotonic() - staffed > WORKER_SECONDS:
                hint = "Start some with `dask worker ADDRESS`, and run again."
                raise error(f"The cluster has had no workers for {WORKER_SECONDS} seconds.", hint=hint) from None
        else:
            if isinstance(result, ReviewError):
                raise result
            return result


_chosen = [Workers()]


def current_workers() -> Workers:
    return _chosen[-1]


@contextmanager
def using(workers: Workers) -> Iterator[None]:
    """A command's choice of workers, for the record tables that any of its threads opens."""
    _chosen.append(workers)
    try:
        yield
    finally:
        _chosen.pop()
