"""How jobs ended. Those of a multirun may run on other machines, so they leave word in a file."""

import json
from collections import defaultdict
from collections.abc import Collection
from dataclasses import asdict, dataclass
from pathlib import Path

from pencast.app.messages import command_line, shown, warn
from pencast.core.errors import PencastError
from pencast.core.files import write_text

OUTCOME = "job.json"


@dataclass
class Outcome:
    """Each field is empty where it does not apply."""

    error: str = ""
    checkpoints: str = ""
    """The folder of the job's finished pieces."""
    logged: str = ""
    """Where its runs are in MLflow."""
    not_logged: str = ""
    """Why they are not."""

    def save(self, folder: Path) -> None:
        write_text(folder / OUTCOME, json.dumps(asdict(self)))


def conclude(outcomes: Collection[Outcome], folder: Path) -> None:
    """End a command whose jobs all succeeded."""
    from pencast.app import resume

    for outcome in outcomes:
        if outcome.checkpoints:
            resume.clear(Path(outcome.checkpoints))
    for directions in sorted({outcome.logged for outcome in outcomes} - {""}):
        print(directions)
    if causes := [outcome.not_logged for outcome in outcomes if outcome.not_logged]:
        later = command_line("pencast-log", folder)
        warn(f"{causes[0]} The results are saved. Log them later, to any --uri, with: {later}")


def conclude_sweep(folder: Path) -> None:
    """Raise the errors of a multirun's jobs as one, or else show their results."""
    from pencast.app.job import present_sweep
    from pencast.core.results import MANIFEST

    paths = sorted(folder.glob(f"*/{OUTCOME}"), key=lambda path: (len(str(path)), path))
    jobs = {path.parent: Outcome(**json.loads(path.read_bytes())) for path in paths}
    failed = defaultdict(list)
    for job, outcome in jobs.items():
        if outcome.error:
            failed[outcome.error].append(f"#{job.name}")
    if failed:
        count = sum(map(len, failed.values()))
        lines = [f"{', '.join(numbers)}: {error}" for error, numbers in failed.items()]
        raise PencastError("\n".join([f"{count} of {len(jobs)} jobs failed.", *lines]))
    if older := sorted(p.parent.name for p in folder.glob(f"*/{MANIFEST}") if p.parent not in jobs):
        warn(f"{shown(folder)} also holds results of an earlier multirun, in {', '.join(older)}.")
    print()
    present_sweep(folder, list(jobs))
    conclude(jobs.values(), folder)
