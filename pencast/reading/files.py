"""From a file to its series."""

from pencast.data.dataset import Dataset
from pencast.reading.documents import Document, PathLike
from pencast.reading.numbers import Decimal
from pencast.reading.series import to_dataset
from pencast.reading.tables import read_table
from pencast.reading.versions import has_versions, read_versions


def read_dataset(
    file: Document | PathLike,
    column: str | None = None,
    *,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: Decimal | None = None,
) -> Dataset:
    """Every series in a file, or the one named ``column``, each at its own frequency."""
    document = file if isinstance(file, Document) else Document.open(file)
    frame = document.frame()
    if frame is not None and has_versions(frame.columns):
        return read_versions(document.name, frame, column, decimal)
    return to_dataset(read_table(document, sheet, encoding), column, decimal)
