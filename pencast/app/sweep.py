"""A multirun: what its jobs tell the parent process, and how they share the cores."""

import json
import os
from collections import defaultdict
from pathlib import Path
from typing import Any

from hydra.experimental.callback import Callback
from omegaconf import DictConfig

from pencast.app.messages import warn
from pencast.errors import PencastError
from pencast.files import write_text
from pencast.parallel import thread_count

_OUTCOME = "job.json"
_THREAD_POOLS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "POLARS_MAX_THREADS")

finished: list[Path] = []
"""The folder of each multirun that this process has seen to its end."""


class Sweep(Callback):
    """Hydra calls this in the parent process."""

    def on_multirun_start(self, config: DictConfig, **kwargs: Any) -> None:
        for stale in Path(str(config.hydra.sweep.dir)).glob(f"*/{_OUTCOME}"):
            stale.unlink()
        if _share(config.hydra.launcher):
            # Libraries size their pools by the whole machine, when they are imported.
            for name in _THREAD_POOLS:
                os.environ.setdefault(name, "1")

    def on_multirun_end(self, config: DictConfig, **kwargs: Any) -> None:
        finished.append(Path(str(config.hydra.sweep.dir)))


def threads(n_jobs: int, launcher: DictConfig | None) -> int:
    """Threads for a job, which must leave the others of its multirun their cores."""
    wanted = thread_count(n_jobs)
    share = _share(launcher) or int(os.environ.get("SLURM_CPUS_PER_TASK", wanted))
    if wanted > share and n_jobs != -1:
        warn(f"n_jobs={n_jobs} is cut to {share}, the cores that each job has.")
    return min(wanted, share)


def record(folder: Path, error: str | None = None, checkpoints: Path | None = None) -> None:
    """Leave word of how a job ended. It may have run on another machine than the parent."""
    outcome = {"error": error, "checkpoints": checkpoints and str(checkpoints)}
    write_text(folder / _OUTCOME, json.dumps(outcome))


def conclude(folder: Path) -> None:
    """Raise the errors of a multirun's jobs as one, or else show their results."""
    from pencast.app import job, resume
    from pencast.results import MANIFEST

    paths = sorted(folder.glob(f"*/{_OUTCOME}"), key=lambda path: (len(str(path)), path))
    outcomes = {path.parent.name: json.loads(path.read_text(encoding="utf-8")) for path in paths}
    failed = defaultdict(list)
    for number, outcome in outcomes.items():
        if outcome["error"]:
            failed[outcome["error"]].append(f"#{number}")
    if failed:
        count = sum(map(len, failed.values()))
        lines = [f"{', '.join(jobs)}: {error}" for error, jobs in failed.items()]
        raise PencastError("\n".join([f"{count} of {len(outcomes)} jobs failed.", *lines]))
    for outcome in outcomes.values():
        if outcome["checkpoints"]:
            resume.clear(Path(outcome["checkpoints"]))
    older = sorted({path.parent.name for path in folder.glob(f"*/{MANIFEST}")} - outcomes.keys())
    if older:
        warn(f"{folder} also holds results of an earlier multirun, in {', '.join(older)}.")
    if outcomes:  # there are none here if the sweep was over `output` itself
        print()
        job.present_sweep(folder, [folder / number for number in outcomes])


def _share(launcher: DictConfig | None) -> int | None:
    """The cores of one job, under a launcher that runs several at once."""
    if launcher is not None and "cpus_per_task" in launcher:
        return launcher.cpus_per_task or 1
    if launcher is not None and "n_jobs" in launcher:
        return max(thread_count(-1) // launcher.n_jobs, 1) if launcher.n_jobs > 0 else 1
    return None
