"""How the commands speak of trouble: one plain message, and no traceback for bad input."""

import shlex
import shutil
import signal
import sys
import sysconfig
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from pencast.app.secrets import redact
from pencast.core.errors import PencastError, PencastWarning

INTERRUPTED = 130


def warn(message: str) -> None:
    """Tell the user of something that does not stop the work."""
    print(f"Warning: {redact(message)}", file=sys.stderr)


def shown(path: Path) -> str:
    """A path as the user would type it."""
    path = path.absolute()
    return str(path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path)


def command_line(name: str, *paths: Path) -> str:
    """One of pencast's commands, to be pasted into a shell whose environment may not be active."""
    script = Path(sysconfig.get_path("scripts")) / name
    program = name if shutil.which(name) or not script.exists() else shown(script)
    return shlex.join([program, *map(shown, paths)])


@contextmanager
def command() -> Iterator[None]:
    """The frame of a console script: bad input ends it with one message and status 1."""
    try:
        with plain_warnings():
            yield
    except PencastError as error:
        print(f"Error: {redact(str(error))}", file=sys.stderr)
        raise SystemExit(1) from None
    except KeyboardInterrupt:
        print("Interrupted. Give the same command again to resume.", file=sys.stderr)
        raise SystemExit(INTERRUPTED) from None


@contextmanager
def plain_warnings() -> Iterator[None]:
    """Show each of pencast's warnings once, without the source line that raised it."""
    show_other = warnings.showwarning
    seen = set()

    def show(message: Warning | str, category: type[Warning], *rest: Any, **more: Any) -> None:
        if not issubclass(category, PencastWarning):
            show_other(message, category, *rest, **more)
        elif str(message) not in seen:
            seen.add(str(message))
            warn(str(message))

    with warnings.catch_warnings():
        warnings.showwarning = show
        yield


@contextmanager
def interruptible() -> Iterator[None]:
    """Turn SIGTERM, a scheduler's way to stop a job, into the KeyboardInterrupt of Ctrl-C."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    received = []

    def stop(number: int, frame: object) -> None:
        received.append(number)
        raise KeyboardInterrupt

    before = {number: signal.signal(number, stop) for number in (signal.SIGINT, signal.SIGTERM)}
    try:
        yield
    except Exception as error:
        if received:  # compiled code may report the interrupt as an error of its own
            raise KeyboardInterrupt from error
        raise
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
