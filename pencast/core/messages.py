"""Users' names and cells, cut to a length that fits in a message."""

from collections.abc import Sequence


def listing(items: Sequence[object], most: int = 8, last: str = ", ") -> str:
    """The first few items, and how many more there are. ``last`` comes before the final item."""
    shown = [str(item) for item in items[:most]]
    if len(items) > most:
        return f"{', '.join(shown)} and {len(items) - most} more"
    return last.join(filter(None, [", ".join(shown[:-1]), *shown[-1:]]))


def quoted(cell: str) -> str:
    """A cell in quotes, with control characters escaped."""
    return repr(cell if len(cell) <= 60 else cell[:57] + "...")
