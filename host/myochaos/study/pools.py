"""Where the jobs of a study run: on this machine's cores, or on a Dask cluster.

Each pool yields (job, result) as jobs finish. In place of the result of a job that broke its worker, it
yields the exception.
"""

import logging
import os
import signal
import threading
import time
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, ProcessPoolExecutor, wait
from contextlib import suppress
from multiprocessing.connection import Connection
from typing import Any, TypeVar

from joblib.externals.loky.backend import get_context

from myochaos._core.arguments import argument
from myochaos._core.parallel import thread_count
from myochaos._core.processes import POLL_S
from myochaos._core.progress import task
from myochaos.errors import InputError, MyochaosError

Job = TypeVar("Job")
Result = TypeVar("Result")

_CONNECT_S = 10
_DIED = "the process that analysed it died, perhaps for lack of memory"


def on_cores(
    work: Callable[[Job], Result], jobs: Sequence[Job]
) -> Generator[tuple[Job, Result | Exception], None, None]:
    """Run the jobs in one process per core. Threads would not help, as matplotlib holds the GIL.

    Each process has a pool of its own: a crash breaks a whole pool, and this way it costs only one job.
    """
    context: Any = get_context("loky")  # Unlike "spawn", it does not run the user's script again in a worker.
    parent_pipe, held = context.Pipe(duplex=False)
    count = min(thread_count(), len(jobs))
    waiting = iter(jobs)
    running: dict[Future[Result], tuple[Job, ProcessPoolExecutor]] = {}

    def start_next(pool: ProcessPoolExecutor | None = None) -> None:
        for job in waiting:
            pool = pool or ProcessPoolExecutor(
                1, context, _start_worker, (parent_pipe, thread_count() // count)
            )
            running[pool.submit(work, job)] = job, pool
            return
        if pool:
            pool.shutdown()

    try:
        for _ in range(count):
            start_next()
        while running:
            for future in wait(running, POLL_S, FIRST_COMPLETED).done:
                job, pool = running.pop(future)
                broken = isinstance(future.exception(), BrokenExecutor)
                start_next(None if broken else pool)
                yield job, MyochaosError(_DIED) if broken else future.result()
    finally:
        held.close()


def _start_worker(parent_pipe: Connection, threads: int) -> None:
    """Ignore Ctrl-C, which the parent handles, and exit when its pipe closes, even if it was killed."""
    os.environ["MYOCHAOS_THREADS"] = str(threads)
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def end_with_parent() -> None:
        with suppress(EOFError, OSError):
            parent_pipe.recv()
        os._exit(1)

    threading.Thread(target=end_with_parent, daemon=True).start()


def on_cluster(
    work: Callable[[Job], Result], jobs: Sequence[Job], address: str
) -> Generator[tuple[Job, Result | Exception], None, None]:
    """The scheduler hands the jobs of a lost worker to the others."""
    try:
        import distributed
    except ImportError:
        raise InputError(
            f'{argument("scheduler")} needs Dask; install it with: pip install "myochaos[cluster]"'
        ) from None
    logging.getLogger("distributed").setLevel(logging.CRITICAL)  # what goes wrong is raised, and told once
    try:
        client: Any = distributed.Client(address, timeout=_CONNECT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler answers at {address} ({error})") from None
    with client:
        if not client.nthreads():
            with task(f"Waiting for a worker to join {address}"):
                client.wait_for_workers(1)
        job_of = {client.submit(work, job, pure=False): job for job in jobs}
        finished = distributed.as_completed(job_of, loop=client.loop)
        while job_of:
            if not finished.has_ready():
                time.sleep(POLL_S)
                continue
            job = job_of.pop(future := next(finished))
            try:
                result = future.result()
            except distributed.KilledWorker:
                result = MyochaosError(_DIED)
            except Exception as error:
                if future.status != "error":
                    raise MyochaosError(
                        f"lost the scheduler at {address}; run the same command again to go on from here"
                    ) from error
                result = MyochaosError(
                    f"the worker could not run it ({error!r}); is myochaos installed there?"
                )
            future.release()
            yield job, result
