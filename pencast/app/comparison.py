"""The end of a multirun: its jobs' errors as one, or else their results as one comparison."""

from collections import defaultdict
from pathlib import Path

from pencast.app import outcomes, output
from pencast.app.job import present
from pencast.app.messages import shown
from pencast.app.outcomes import Outcome
from pencast.core.errors import PencastError
from pencast.core.multirun import OUTCOME, in_order
from pencast.evaluation.loading import load
from pencast.reporting import report_files


def conclude(folder: Path, working: Path) -> None:
    """End the multirun into ``folder``, whose jobs have written to ``working``."""
    found = in_order([path.parent for path in working.glob(f"*/{OUTCOME}")])
    if not found:
        raise PencastError(
            f"No job wrote directly below {shown(working)}. Leave / out of hydra.sweep.subdir."
        )
    jobs = {job.name: Outcome.read(job) for job in found}
    _raise_failures(jobs, folder, working)
    try:
        joined = load(*found)
    except PencastError:  # the jobs do not compare
        joined = None
    output.save_multirun(folder, working, list(jobs), report_files(joined) if joined else {})
    print()
    if joined:
        present(joined, folder)
        print(f"In Python: pencast.load({shown(folder)!r})")
    else:
        for job in jobs:
            present(load(folder / job), folder / job)
    outcomes.conclude(jobs.values(), folder)


def _raise_failures(jobs: dict[str, Outcome], folder: Path, working: Path) -> None:
    failed = defaultdict(list)
    for job, outcome in jobs.items():
        if outcome.error:
            failed[outcome.error].append(f"#{job}")
    if not failed:
        return
    summary = f"{sum(map(len, failed.values()))} of {len(jobs)} jobs failed."
    if working != folder:
        summary += f" {shown(folder)} keeps its earlier result; these are in {shown(working)}."
    lines = [f"{', '.join(numbers)}: {error}" for error, numbers in failed.items()]
    raise PencastError("\n".join([summary, *lines]))
