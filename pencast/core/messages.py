"""Users' names and cells, cut to a length that fits in a message."""

from collections.abc import Sequence


def listing(items: Sequence[object], most: int = 8) -> str:
    """The first few items, and how many more there are."""
    more = f" and {len(items) - most} more" if len(items) > most else ""
    return ", ".join(str(item) for item in items[:most]) + more


def quoted(cell: str) -> str:
    """A cell in quotes, with control characters escaped."""
    return repr(cell if len(cell) <= 60 else cell[:57] + "...")
