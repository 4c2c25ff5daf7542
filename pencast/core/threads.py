"""Independent pieces of work on threads, with a progress bar where someone is watching."""

import os
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from functools import cache
from numbers import Integral
from typing import Any, TypeVar

from pencast.core.errors import PencastError

Item = TypeVar("Item")
Out = TypeVar("Out")

_NAME = "pencast-worker"
_MOST_THREADS = 4096

_lock = threading.Lock()
_depth = 0
_original: list[tuple[Any, int]] = []
_worker = threading.local()


def thread_count(n_jobs: int | None) -> int:
    """Threads for ``n_jobs``: -1 is every core that this process may use, and None is one."""
    if n_jobs is None:
        return 1
    whole = isinstance(n_jobs, Integral) and not isinstance(n_jobs, bool)
    if not (whole and (1 <= n_jobs <= _MOST_THREADS or n_jobs == -1)):
        raise PencastError(
            f"n_jobs must be from 1 to {_MOST_THREADS:,}, or -1 for all cores, not {n_jobs!r}."
        )
    if n_jobs > 0:
        return int(n_jobs)
    return len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1


def map_threads(
    work: Callable[[Item], Out],
    items: Sequence[Item],
    n_jobs: int | None = 1,
    progress: str | None = None,
) -> list[Out]:
    """``work`` on each item, in order. ``progress`` labels a bar, shown only on a terminal."""
    threads = min(thread_count(n_jobs), len(items))
    with single_threaded_blas(), _bar(progress, len(items)) as advance:

        def step(item: Item) -> Out:
            out = work(item)
            advance()
            return out

        if threads <= 1:
            return [step(item) for item in items]
        ended, stopped = threading.Event(), False
        endings = (*getattr(_worker, "endings", ()), ended)
        pool = ThreadPoolExecutor(threads, _NAME, setattr, (_worker, "endings", endings))
        try:
            return [_awaited(future) for future in [pool.submit(step, item) for item in items]]
        except (KeyboardInterrupt, SystemExit):
            stopped = True
            raise
        finally:
            ended.set()
            # A fit that never asks ``check_interrupt`` must not hold up Ctrl-C.
            pool.shutdown(wait=not stopped, cancel_futures=True)


def still_working() -> bool:
    """Whether a thread of an interrupted ``map_threads`` has yet to end."""
    return any(thread.name.startswith(_NAME) for thread in threading.enumerate())


def check_interrupt() -> None:
    """Leave work that nobody waits for any more. Long work calls this every so often.

    Ctrl-C reaches the main thread alone, so this is how a thread of ``map_threads`` learns of it,
    or of another thread's error.
    """
    if any(ended.is_set() for ended in getattr(_worker, "endings", ())):
        raise KeyboardInterrupt


def _awaited(future: "Future[Out]") -> Out:
    # On Windows, Ctrl-C does not end a wait that has no timeout.
    while not future.done():
        wait([future], timeout=0.2)
    return future.result()


@contextmanager
def single_threaded_blas() -> Iterator[None]:
    """Hold BLAS to one thread, so that cores are not oversubscribed and sums keep their order.

    The limit is process-wide, so only the outermost user sets and lifts it.
    """
    global _depth, _original
    with _lock:
        if _depth == 0:
            counts = ((library, library.get_num_threads()) for library in _blas())
            _original = [(library, count) for library, count in counts if count != 1]
            for library, _ in _original:
                library.set_num_threads(1)
        _depth += 1
    try:
        yield
    finally:
        with _lock:
            _depth -= 1
            if _depth == 0:
                for library, count in _original:
                    library.set_num_threads(count)


@cache
def _blas() -> list[Any]:
    import scipy.linalg  # noqa: F401  (SciPy has its own BLAS, which must be loaded to be limited)
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas").lib_controllers


@contextmanager
def _bar(label: str | None, total: int) -> Iterator[Callable[[], None]]:
    if label is None or not sys.stderr.isatty():
        yield lambda: None
        return
    from rich.console import Console
    from rich.markup import escape
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task(escape(label), total=total)
        yield lambda: bar.advance(task)
