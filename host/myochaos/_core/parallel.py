"""Spread independent jobs over the cores. Threads suffice, as the kernels release the GIL."""

import os
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from functools import cache
from typing import Any, TypeVar

from myochaos._core.progress import task
from myochaos.errors import InputError

Item = TypeVar("Item")
Result = TypeVar("Result")

_worker = threading.local()
_blas_lock = threading.Lock()
_blas_limit = ExitStack()
_blas_users = 0


def thread_count() -> int:
    """MYOCHAOS_THREADS if it is set, and otherwise the cores that this process may use."""
    asked = os.environ.get("MYOCHAOS_THREADS", "").strip()
    if not asked:
        from joblib import cpu_count  # Unlike `os`, it respects affinity masks and container quotas.

        return cpu_count()
    if not asked.isdecimal() or int(asked) < 1:
        raise InputError(f"MYOCHAOS_THREADS must be a whole number of at least 1; got {asked!r}")
    return int(asked)


@cache
def _libraries() -> Any:
    import numpy  # noqa: F401  # Its BLAS can only be found once it is loaded.
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


@contextmanager
def serial_blas() -> Iterator[None]:
    """Keep numpy's linear algebra on the calling thread, until the last thread has left such a block.

    Our matrices are small. The BLAS threads would compete with ours for the cores, and the rounding of the
    results could depend on their number.
    """
    global _blas_users
    with _blas_lock:
        if not _blas_users:
            _blas_limit.enter_context(_libraries().limit(limits=1, user_api="blas"))
        _blas_users += 1
    try:
        yield
    finally:
        with _blas_lock:
            _blas_users -= 1
            if not _blas_users:
                _blas_limit.close()


def spread(job: Callable[[Item], Result], items: Sequence[Item], label: str | None = None) -> list[Result]:
    """A parallel map: `[job(item) for item in items]` on all cores. A nested call runs serially."""
    nested = getattr(_worker, "busy", False)
    threads = 1 if nested or len(items) < 2 else min(thread_count(), len(items))
    with task(label or "", len(items), shown=bool(label) and not nested) as advance:

        def run(item: Item) -> Result:
            result = job(item)
            advance(1)
            return result

        if threads == 1:
            return [run(item) for item in items]
        pool = ThreadPoolExecutor(threads, initializer=setattr, initargs=(_worker, "busy", True))
        try:
            return list(pool.map(run, items))
        finally:
            pool.shutdown(cancel_futures=True)
