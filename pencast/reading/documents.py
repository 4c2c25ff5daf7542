"""Files of any supported format, told apart by content and opened as grids of text."""

import codecs
import gzip
import io
import os
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import IO, Any

import numpy as np
import polars as pl

from pencast.core.errors import PencastError, suggest
from pencast.reading.grid import (
    MAX_TYPED_CELLS,
    Grid,
    check_size,
    from_cells,
    from_frame,
    from_text,
)

MAX_FILE_BYTES = 256 * 2**20
MAX_UNPACKED_BYTES = 4 * 2**30

PathLike = str | os.PathLike[str]

_ZIP, _OLD_EXCEL, _GZIP, _PARQUET = b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\x1f\x8b", b"PAR1"
_MARKS = {  # UTF-32 first, as its mark begins with UTF-16's
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}


@dataclass(frozen=True, repr=False)
class Document:
    """The bytes of a CSV, TSV, Parquet or Excel file, and its name for messages."""

    name: str
    content: bytes

    @classmethod
    def open(cls, path: PathLike) -> "Document":
        """A local file. A gzip file, or a zip of one file, is unpacked."""
        file = locate(path)
        if not file.is_file():
            raise PencastError(f"{file} is a folder or a device, not a file. Name the file itself.")
        with reading(str(file)), file.open("rb") as stream:
            check_bytes(file.name, file.stat().st_size, MAX_FILE_BYTES)
            return cls(file.name, stream.read())._unpacked()

    @classmethod
    def read(cls, name: str, stream: IO[bytes] | gzip.GzipFile) -> "Document":
        """What a stream holds. No more than the limit is read, whatever size it claims."""
        content = stream.read(MAX_FILE_BYTES + 1)
        check_bytes(name, len(content), MAX_FILE_BYTES)
        return cls(name, content)

    def sheets(self) -> list[str]:
        """The sheets of a workbook; other formats have none."""
        if not self.content.startswith((_ZIP, _OLD_EXCEL)):
            return []
        with self._workbook() as workbook:
            return list(workbook.sheet_names)

    def grid(self, sheet: str | None = None, encoding: str | None = None) -> Grid:
        """The cells of the file, or of a sheet (the first by default)."""
        if sheets := self.sheets():
            return self._sheet(sheets[0] if sheet is None else sheet, sheets)
        if sheet is not None:
            raise PencastError(f"{self.name} is not a workbook. Leave out sheet={sheet}.")
        if (frame := self.frame()) is not None:
            return from_frame(self.name, frame)
        text, notes = self._decode(encoding)
        self._check_is_table(text)
        return replace(from_text(self.name, text), notes=notes)

    def _unpacked(self) -> "Document":
        if self.content.startswith(_GZIP):
            return self.read(self.name, gzip.GzipFile(fileobj=io.BytesIO(self.content)))
        if self.content.startswith(_ZIP):
            archive = zipfile.ZipFile(io.BytesIO(self.content))
            files = members(archive, self.name)
            if len(files) == 1:
                return self.read(self.name, archive.open(files[0]))
            if not {"[Content_Types].xml", "mimetype"} & set(archive.namelist()):
                raise PencastError(
                    f"{self.name} is a zip of {len(files)} files. Unpack it and name one of them, "
                    "or use data=fred_md_vintages if they are vintages."
                )
        return self

    def frame(self) -> pl.DataFrame | None:
        """The typed columns of a Parquet file; other formats have none."""
        if not self.content.startswith(_PARQUET):
            return None
        try:
            scan = pl.scan_parquet(io.BytesIO(self.content))
            height = scan.select(pl.len()).collect().item()
            check_size(self.name, height * len(scan.collect_schema()), MAX_TYPED_CELLS)
            return scan.collect()
        except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError) as error:
            raise PencastError(f"{self.name} is a damaged Parquet file. Save it again.") from error

    @contextmanager
    def _workbook(self) -> Iterator[Any]:
        import fastexcel

        if self.content.startswith(_ZIP):
            with reading(self.name):
                _check_workbook(zipfile.ZipFile(io.BytesIO(self.content)), self.name)
        try:
            yield fastexcel.read_excel(self.content)
        except fastexcel.FastExcelError as error:
            raise PencastError(
                f"{self.name} cannot be read as a workbook: it is damaged or has a password. "
                "Save it again as .xlsx or CSV."
            ) from error

    def _sheet(self, sheet: str, sheets: list[str]) -> Grid:
        found = [name for name in sheets if name.casefold() == sheet.casefold()]
        if not found:
            raise PencastError(f"{self.name} has no sheet {sheet!r}. {suggest(sheet, sheets)}")
        name = f"{self.name} (sheet {found[0]})" if len(sheets) > 1 else self.name
        with self._workbook() as workbook:
            text, numbers = (
                workbook.load_sheet(found[0], header_row=None, skip_rows=0, dtypes=kind).to_polars()
                for kind in ("string", "float")
            )
        if text.is_empty():
            return from_cells(name, np.empty((0, 0), dtype=object))
        check_size(name, text.height * text.width)
        shown = pl.concat(text.get_columns()).str.strip_chars()
        exact = pl.concat(numbers.get_columns())
        # As text, numbers come rounded to nine decimals.
        rounded = (shown.cast(pl.Float64, strict=False) != exact).fill_null(False)
        cells = exact.cast(pl.String).zip_with(rounded, shown).fill_null("")
        return from_cells(name, cells.to_numpy().reshape(text.width, text.height).T)

    def _decode(self, encoding: str | None) -> tuple[str, tuple[str, ...]]:
        marked = (name for mark, name in _MARKS.items() if self.content.startswith(mark))
        encoding = next(marked, encoding)
        head = self.content[:200]
        if encoding is None and head.count(0) > len(head) / 4:
            encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
        try:
            return self.content.decode(encoding or "utf-8").lstrip("\ufeff").rstrip("\x1a\0"), ()
        except (UnicodeError, LookupError) as error:
            if encoding:
                raise PencastError(
                    f"{self.name} cannot be read as {encoding} text. Save it as UTF-8, or set "
                    "encoding= to its code page, such as cp1252, cp1251 or shift_jis."
                ) from error
        text = self.content.decode("utf-8", errors="replace")
        if 2 * text.count("\ufffd") < len(text) - len(text.encode("ascii", errors="ignore")):
            return text, (f"{self.name} has bytes that are not UTF-8; they show as \ufffd.",)
        note = (
            f"{self.name} is not UTF-8 and was read as Western European text (cp1252). "
            "If names look wrong, set encoding= to its code page."
        )
        return self.content.decode("cp1252", errors="replace"), (note,)

    def _check_is_table(self, text: str) -> None:
        head = text[:2000].lstrip().lower()
        if not head and not text.strip():
            problem = "is empty"
        elif re.match(r"<(!doctype|!--|\?xml|(html|head|body|table|meta|div|h1|title)[ >])", head):
            problem = "is a web page (HTML or XML), not a table"
        elif head.startswith("version https://git-lfs"):
            problem = "is a Git LFS pointer, not the data"
        elif re.match(r'\{\s*"|\[\s*[{\[]', head):
            problem = "is JSON, not a table"
        elif "\0" in head or head.startswith("%pdf"):
            problem = "is not a table in a known format"
        else:
            return
        raise PencastError(
            f"{self.name} {problem}. Download or save the data again as CSV, Parquet or Excel."
        )


def locate(path: PathLike) -> Path:
    """An existing file or folder, from a path that may be relative or begin with ``~``."""
    if "://" in str(path):
        raise PencastError("path= takes a local file, not an address. Download the file first.")
    found = Path(os.path.expanduser(path)).absolute()  # noqa: PTH111 (Path's raises on "~$a.xlsx")
    with reading(str(found)):
        if found.exists():
            return found
        beside = [file.name for file in found.parent.glob("*")]
    hint = suggest(found.name, beside) if beside else "Check the path."
    raise PencastError(f"{found} does not exist. {hint}")


def members(archive: zipfile.ZipFile, name: str) -> list[zipfile.ZipInfo]:
    """The files in a zip, without the hidden ones that macOS adds."""
    files = archive.infolist()
    check_bytes(f"{name}, unpacked,", sum(file.file_size for file in files), MAX_UNPACKED_BYTES)
    return [f for f in files if not f.is_dir() and not Path(f.filename).name.startswith(".")]


def check_bytes(name: str, size: int, limit: int) -> None:
    """Refuse a file that would fill the memory."""
    if size > limit:
        raise PencastError(
            f"{name} is larger than the limit of {limit // 2**20:,} MB. "
            "Check that it is the right file, and keep only the data that you need."
        )


@contextmanager
def reading(name: str) -> Iterator[None]:
    """Turn a failure to read or unpack into a message."""
    try:
        yield
    except (zipfile.BadZipFile, gzip.BadGzipFile, zlib.error, EOFError, RuntimeError) as error:
        raise PencastError(
            f"{name} cannot be unpacked: it is damaged, cut short or has a password. "
            "Download or save it again."
        ) from error
    except OSError as error:
        raise PencastError(
            f"Cannot read {name}: {error.strerror or error}. Check the path and its permissions."
        ) from error


def _check_workbook(archive: zipfile.ZipFile, name: str) -> None:
    """The Excel library allocates a sheet's whole rectangle, so its size is checked first."""
    for file in members(archive, name):
        check_bytes(f"{name}, unpacked,", file.file_size, 4 * MAX_FILE_BYTES)
        with archive.open(file) as stream:
            corner = re.search(rb'<dimension ref="\w+:([A-Z]+)(\d+)"', stream.read(4096))
        if corner:
            width = sum((letter - 64) * 26**i for i, letter in enumerate(corner[1][::-1]))
            check_size(name, width * int(corner[2]))
