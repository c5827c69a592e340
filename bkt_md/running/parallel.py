"""Parallel work through a `concurrent.futures.Executor`: threads, processes or a cluster."""

import os
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, Future, ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext
from functools import cache, partial
from typing import Any, TypeAlias, TypeVar

from threadpoolctl import ThreadpoolController

from bkt_md.errors import InputError, require_extra
from bkt_md.running import progress
from bkt_md.running.opened_files import note_opened, recording_opened

Item = TypeVar("Item")
Result = TypeVar("Result")
Done: TypeAlias = tuple[Result, set[str]]  # a task's result, and the files that it opened

SCHEDULER_PATIENCE = 5  # seconds
_LOCAL_BACKLOG, _CLUSTER_BACKLOG = 4 * (os.cpu_count() or 1), 512
_FEWEST_FOR_PROCESSES = 16  # Fewer tasks do not repay sending their data there and back.
_BATCHES = 32  # Tasks go to processes in this many batches, so that all finish together.


class LocalWorkers(ThreadPoolExecutor):
    """Threads, together with the worker `processes` that the command has started, if any."""

    def __init__(self, threads: int, processes: Executor | None = None) -> None:
        super().__init__(threads)
        self.processes = processes


@contextmanager
def workers(
    threads: int | None = None, scheduler: str | None = None, processes: Executor | None = None
) -> Iterator[Executor]:
    """Give an executor of local threads, or of a Dask cluster, and close it afterwards.

    Parameters
    ----------
    threads
        How many local threads. Default: one for each core.
    scheduler
        The address of a Dask scheduler, whose workers then take the place of the threads.
    processes
        A pool for `processes_for` to offer. It is the caller's to close.
    """
    if threads is not None and threads < 1:
        raise InputError(f"threads is {threads}. Give 1 or more.")
    if scheduler is not None:
        with _connect(scheduler) as client:
            yield client
        return
    pool = LocalWorkers(threads or local_cores(), processes)
    try:
        yield pool
    finally:
        pool.shutdown(cancel_futures=True)


def processes_for(tasks: int, executor: Executor | None) -> Executor | None:
    """Return the command's worker processes if it has any and the `tasks` are many, else None."""
    if isinstance(executor, LocalWorkers) and tasks >= _FEWEST_FOR_PROCESSES:
        return executor.processes
    return None


def executor_or_threads(executor: Executor | None) -> AbstractContextManager[Executor]:
    """Give the caller's executor in a `with` block and leave it open, or else a thread a core."""
    return workers() if executor is None else nullcontext(executor)


def ordered_map(
    function: Callable[[Item], Result],
    items: Sequence[Item],
    executor: Executor | None = None,
    label: str | None = None,
) -> Iterator[Result]:
    """Apply `function` to each item, in parallel, and give the results in the items' order.

    Parameters
    ----------
    function, items
        For processes or a cluster both must pickle, so give a module-level function or a
        `functools.partial` of one.
    executor
        None means a plain loop. Processes start on the tasks at once, so the caller may do other
        work before it reads the results. Threads and clusters start when the first result is
        asked for, and run only a little ahead, so that memory stays flat.
    label
        The name of the progress bar. Default: no bar.
    """
    if isinstance(executor, ProcessPoolExecutor):
        batch = 1 + len(items) // _BATCHES
        results = executor.map(partial(_call, function), items, chunksize=batch)
    else:
        results = _results(function, items, executor)
    return _received(results, label, len(items))


def _received(results: Iterator[Done[Result]], label: str | None, total: int) -> Iterator[Result]:
    """Pass each task's result on, note the files that it opened, and advance any progress bar."""
    with progress.step(label, total) if label else nullcontext(lambda amount: None) as advance:
        for result, opened in results:
            note_opened(*opened)
            advance(1)
            yield result


def _results(
    function: Callable[[Item], Result], items: Sequence[Item], executor: Executor | None
) -> Iterator[Done[Result]]:
    """Yield the results in order, with a limited number of tasks submitted ahead."""
    if executor is None:
        yield from (_call(function, item) for item in items)
        return
    if hasattr(executor, "get_executor"):  # A Dask client, whose own futures are of another kind.
        executor = executor.get_executor(pure=False)
    backlog = _LOCAL_BACKLOG if isinstance(executor, ThreadPoolExecutor) else _CLUSTER_BACKLOG
    pending: deque[Future[Done[Result]]] = deque()
    try:
        for item in items:
            # Bound arguments are hidden from Dask, which could take a tuple for a task of its own.
            pending.append(executor.submit(partial(_call, function, item)))
            if len(pending) >= backlog:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        for future in pending:
            future.cancel()


def _call(function: Callable[[Item], Result], item: Item) -> Done[Result]:
    """Run one task with BLAS held to one thread. Return its result and the files it opened."""
    with serial_blas(), recording_opened() as opened:
        return function(item), opened


_blas_lock = threading.Lock()
_blas_limit = ExitStack()
_blas_users = 0


@contextmanager
def serial_blas() -> Iterator[None]:
    """Hold BLAS to one thread, since its rounding depends on how many it has.

    The limit belongs to the process, so it is lifted only when the last thread is done.
    """
    global _blas_users
    with _blas_lock:
        if _blas_users == 0:
            _blas_limit.enter_context(_blas_libraries().limit(limits=1, user_api="blas"))
        _blas_users += 1
    try:
        yield
    finally:
        with _blas_lock:
            _blas_users -= 1
            if _blas_users == 0:
                _blas_limit.close()


@cache
def _blas_libraries() -> Any:
    """Find the BLAS libraries of NumPy and SciPy, so that their threads can be limited."""
    import scipy.linalg  # noqa: F401  SciPy has a BLAS of its own, seen only once it is loaded.

    return ThreadpoolController()


def local_cores() -> int:
    """Count the cores that this process may run on."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def _connect(address: str) -> Any:
    """Connect a Dask client to the scheduler at `address`, or refuse if none answers in time."""
    import asyncio

    distributed = require_extra("distributed", "cluster", "--scheduler")

    async def greet() -> None:
        # The client's own time-out does not cover a port that accepts and then says nothing.
        async with asyncio.timeout(SCHEDULER_PATIENCE), distributed.rpc(address) as scheduler:
            await scheduler.identity()

    try:
        asyncio.run(greet())
        return distributed.Client(address, timeout=SCHEDULER_PATIENCE, set_as_default=False)
    except (OSError, ValueError, MemoryError):
        raise InputError(
            f"No Dask scheduler answered at '{address}' within {SCHEDULER_PATIENCE} s. "
            "Give the address that `dask scheduler` printed, or leave out --scheduler to run here."
        ) from None
