"""Downloads with time-outs and bounded retries, checked before they enter the cache."""

import hashlib
import logging
import os
import re
import ssl
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import TypeVar

from pencast.core.errors import PencastError, PencastWarning
from pencast.core.files import atomic
from pencast.core.version import __version__
from pencast.reading.documents import MAX_FILE_BYTES, check_bytes

HOUR = 3600.0
TIMEOUT = 30.0
"""Seconds to wait for a connection, or for the next bytes."""
DEADLINE = 900.0
"""Seconds for one whole file."""
PAUSES = (1.0, 4.0)
"""Seconds before each retry."""

T = TypeVar("T")


class NotServedError(PencastError):
    """The server answered, but not with the file. Another address may have it."""


class UnreachableError(PencastError):
    """The server gave no usable answer, however often it was asked."""


def cache_folder() -> Path:
    """``PENCAST_CACHE``, or else the user's cache folder."""
    from platformdirs import user_cache_path

    return Path(os.environ.get("PENCAST_CACHE") or user_cache_path("pencast")).expanduser()


def fetch(url: str, parse: Callable[[Path], T], max_age: float | None = None) -> T:
    """``parse`` of the file at ``url``, which is cached only if ``parse`` accepts it.

    A copy older than ``max_age`` seconds is fetched again; with None it serves for ever.
    """
    path = cache_path(url)
    age = time.time() - path.stat().st_mtime if path.is_file() else None
    if age is not None and (max_age is None or age < max_age):
        try:
            return parse(path)
        except PencastError:
            age = None  # damaged since, so fetch it again
    try:
        _store(url, path, parse)
    except (NotServedError, UnreachableError) as error:
        if age is None:
            raise
        warnings.warn(
            f"{error} Using the copy from {age / 24 / HOUR:.1f} days ago.",
            PencastWarning,
            stacklevel=2,
        )
    return parse(path)


@contextmanager
def or_by_hand(page: str) -> Iterator[None]:
    """Add to a failed download the page where the user can get the file."""
    try:
        yield
    except (NotServedError, UnreachableError) as error:
        raise PencastError(
            f"{error} Get the file from {page} and give it as path=, or set url= if it has moved."
        ) from None


def cache_path(url: str) -> Path:
    """Where a download is kept. The name shows nothing of the query, which may hold a key."""
    name = re.sub(r"[^\w.-]", "_", redacted(url).rpartition("/")[2])[-80:].strip(".")
    return cache_folder() / hashlib.sha256(url.encode()).hexdigest()[:16] / (name or "download")


def redacted(url: str) -> str:
    """An address without the password and query."""
    return re.sub(r"(?<=//)[^/]*@|[?#].*", "", url)


def with_query(url: str, query: str) -> str:
    """An address with more parameters."""
    return f"{url}{'&' if '?' in url else '?'}{query}"


def _store(url: str, path: Path, parse: Callable[[Path], object]) -> None:
    content = _download(url)
    with atomic(path) as temporary:
        temporary.write_bytes(content)
        try:
            parse(temporary)
        except PencastError as error:
            problem = str(error).replace(str(temporary), path.name)
            raise NotServedError(
                f"{redacted(url)} did not send the data: {problem.replace(temporary.name, 'it')}"
            ) from None


def _download(url: str) -> bytes:
    import httpx

    # httpx logs every address in full, and Hydra writes that log to the run's folder.
    logging.getLogger("httpx").addFilter(_hide_secrets)
    for pause in (*PAUSES, None):
        try:
            return _request(url)
        except (httpx.InvalidURL, httpx.UnsupportedProtocol):
            raise PencastError(
                f"{redacted(url)} is not a web address. Begin it with https://, or use path= "
                "for a local file."
            ) from None
        except httpx.HTTPStatusError as error:
            status = error.response.status_code
            problem = f"status {status}"
            if status < 500 and status not in (408, 429):
                raise NotServedError(f"{redacted(url)} answered with {problem}.") from None
        except httpx.HTTPError as error:
            problem = type(error).__name__  # its text may quote the address
        if pause is not None:
            time.sleep(pause)
    raise UnreachableError(
        f"Cannot download {redacted(url)} ({problem}, {len(PAUSES) + 1} attempts)."
    )


def _request(url: str) -> bytes:
    import httpx

    headers = {"User-Agent": f"pencast/{__version__}"}
    deadline = time.monotonic() + DEADLINE
    content = bytearray()
    with httpx.stream(
        "GET", url, headers=headers, timeout=TIMEOUT, follow_redirects=True, verify=_certificates()
    ) as reply:
        reply.raise_for_status()
        length = reply.headers.get("content-length", "")
        check_bytes(redacted(url), int(length) if length.isdecimal() else 0, MAX_FILE_BYTES)
        for chunk in reply.iter_bytes():
            content += chunk
            check_bytes(redacted(url), len(content), MAX_FILE_BYTES)
            if time.monotonic() > deadline:
                raise httpx.ReadTimeout("too slow")
    return bytes(content)


@cache
def _certificates() -> ssl.SSLContext:
    """Loading them takes longer than asking for a small file."""
    import httpx

    return httpx.create_ssl_context()


def _hide_secrets(record: logging.LogRecord) -> bool:
    record.msg = re.sub(r"https?://\S+", lambda found: redacted(found[0]), record.getMessage())
    record.args = ()
    return True
