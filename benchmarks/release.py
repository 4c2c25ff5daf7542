"""Release 0.1.0, which several benchmarks take as their peer."""

import io
import subprocess
import tarfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
RELEASE = "2078571"


def unpack(folder: str | Path) -> None:
    """Write the release's files, from this clone's history, into the folder."""
    archive = subprocess.check_output(["git", "archive", RELEASE], cwd=ROOT)
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder, filter="data")
