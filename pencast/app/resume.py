"""Where an unfinished job keeps its finished pieces, so that the same command can go on."""

import hashlib
import itertools
import json
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from pencast.app.messages import warn
from pencast.reading.downloads import cache_folder


@contextmanager
def workspace(identity: Any) -> Iterator[Path | None]:
    """A folder for the job of that identity, held against other processes while in use.

    The same job started twice at once takes the next folder. So whatever a job finds in its
    folder was left by a process that has ended.
    """
    key = hashlib.sha256(json.dumps(identity, sort_keys=True, default=str).encode()).hexdigest()
    for number in itertools.count():
        folder = cache_folder() / "checkpoints" / f"{key[:24]}-{number}"
        try:
            folder.parent.mkdir(parents=True, exist_ok=True)
            lock = _lock(folder)
        except Timeout:
            continue
        except OSError as error:
            warn(f"Cannot write to {folder.parent} ({error.strerror}), so this run cannot resume.")
            yield None
            return
        try:
            yield folder
        finally:
            with suppress(OSError):
                folder.rmdir()  # if there is nothing to resume from
            _unlock(lock)
        return


def clear(folder: Path) -> None:
    """Remove a job's pieces, unless another process has taken them over."""
    with suppress(Timeout):
        lock = _lock(folder)
        shutil.rmtree(folder, ignore_errors=True)
        _unlock(lock)


@contextmanager
def exclusive(folder: Path) -> Iterator[None]:
    """Wait for other processes that write to the folder."""
    lock = FileLock(folder / ".lock")
    with suppress(OSError):  # the writing itself will say what is wrong with the folder
        lock.acquire()
    try:
        yield
    finally:
        _unlock(lock)


def _lock(folder: Path) -> FileLock:
    lock = FileLock(folder.with_suffix(".lock"))
    lock.acquire(blocking=False)
    return lock


def _unlock(lock: FileLock) -> None:
    # Removing it before the release is safe: filelock tries again if it locked a removed file.
    with suppress(OSError):
        Path(lock.lock_file).unlink()
    lock.release()
