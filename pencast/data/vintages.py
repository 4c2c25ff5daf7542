"""The same data as they stood in different months."""

from bisect import bisect_right
from collections.abc import Callable
from dataclasses import dataclass

from pencast.core.errors import PencastError
from pencast.data.panel import Panel
from pencast.data.periods import Period


@dataclass(frozen=True, eq=False)
class Vintages:
    """Panels by the month in which they were current, each read when it is asked for."""

    months: tuple[Period, ...]
    """In rising order."""
    read: Callable[[Period], Panel]
    """The panel of one of ``months``. Threads may call it at once."""
    origin: str
    content_hash: str

    def at(self, month: Period) -> Panel:
        """The newest vintage that was out in that month."""
        position = bisect_right(self.months, month)
        if position == 0:
            raise PencastError(
                f"{self.origin} has no vintage as early as {month}; its first is "
                f"{self.months[0]}. Choose a later start."
            )
        return self.read(self.months[position - 1])

    def digest(self) -> str:
        """A hash of all the vintages."""
        return self.content_hash
