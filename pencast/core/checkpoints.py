"""Finished pieces of a long run, kept so that the same run started again can skip them."""

import hashlib
import shutil
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from pencast.core.errors import PencastError
from pencast.core.results import MANIFEST, Result, read


@dataclass(frozen=True)
class Checkpoints:
    """A folder of pieces, or none. Whoever names it sees that it belongs to this very run."""

    folder: Path | None = None

    def piece(self, key: str, compute: Callable[[], Result]) -> Result:
        """The stored piece of that key, computed and stored first if it is not there."""
        if self.folder is None:
            return compute()
        folder = self.folder / hashlib.sha256(key.encode()).hexdigest()[:16]
        if (folder / MANIFEST).is_file():
            try:
                return read(folder)
            except PencastError:  # a damaged piece is only computed again
                shutil.rmtree(folder, ignore_errors=True)
        result = compute()
        result.save(folder)
        return result


NO_CHECKPOINTS = Checkpoints()
