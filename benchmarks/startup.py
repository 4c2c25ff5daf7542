"""How long ``pencast --help`` and a nowcast keep the user waiting, beside release 0.1.0.

    python benchmarks/startup.py [help] [nowcast]

The release is taken from git into a temporary folder, and the two are run in turn. Each side's
first run, which creates the MLflow store, is not timed. The first after an installation is one with
empty caches, so a nowcast then compiles.
"""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from release import ROOT, unpack

COMMAND = "from pencast.app.cli import main; main()"


def seconds(code: Path, folder: Path, arguments: list[str], cache: str = "cache") -> float:
    folder.mkdir(exist_ok=True)
    paths = [code, code / "plugins", code / "plugins" / "example"]
    environment = os.environ | {
        "PYTHONPATH": os.pathsep.join(map(str, paths)),
        "PENCAST_CACHE": str(folder / cache),
        "NUMBA_CACHE_DIR": str(folder / cache / "numba"),
    }
    environment.pop("MLFLOW_TRACKING_URI", None)
    command = [sys.executable, "-P", "-c", COMMAND, *arguments]
    start = time.perf_counter()
    subprocess.run(command, cwd=folder, env=environment, check=True, stdout=subprocess.DEVNULL)
    return time.perf_counter() - start


def compare(title: str, work: Path, arguments: list[str], runs: int, cached: bool = True) -> None:
    sides = [(work / "release", work / "then"), (ROOT, work / "now")]
    caches = ["cache", *("cache" if cached else f"{arguments[0]}{run}" for run in range(runs))]
    times = [[seconds(*side, arguments, cache) for side in sides] for cache in caches]
    then, now = (statistics.median(side) for side in zip(*times[1:], strict=True))
    print(f"{title:<42}{then:>8.2f} s{now:>8.2f} s{now / then:>8.2f}", flush=True)


def main(parts: list[str]) -> None:
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as name:
        work, again = Path(name), "the same, first after an installation"
        unpack(work / "release")
        print(f"{'Median wall time':<42}{'0.1.0':>10}{'now':>10}{'ratio':>8}")
        if "help" in parts:
            compare("pencast --help", work, ["--help"], 3)
            compare(again, work, ["--help"], 5, cached=False)
        if "nowcast" in parts:
            compare("pencast experiment=nowcast", work, ["experiment=nowcast"], 3)
            compare(again, work, ["experiment=nowcast"], 2, cached=False)


if __name__ == "__main__":
    main(sys.argv[1:] or ["help", "nowcast"])
