"""One job from start to end: its task, its files, its report and its runs in MLflow."""

import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from importlib.metadata import entry_points, version
from pathlib import Path
from platform import python_version

from pencast.app import resume, tasks
from pencast.app.choices import Choices, Options
from pencast.app.messages import shown
from pencast.app.outcomes import Outcome
from pencast.app.secrets import redact
from pencast.app.tracking import Tracker
from pencast.core.checkpoints import Checkpoints
from pencast.core.errors import PencastError
from pencast.core.files import write_text
from pencast.core.results import MANIFEST, Result
from pencast.evaluation.loading import load
from pencast.reporting import report
from pencast.reporting.terminal import show

_LIBRARIES = ("numpy", "scipy", "numba", "polars", "scikit-learn")


def run(choices: Choices, folder: Path, n_jobs: int, experiment: str) -> Outcome:
    """Do what the config asks, and write to ``folder``.

    A job of a sweep shows nothing and keeps its checkpoints: the sweep ends and resumes as a whole.
    """
    tracker = Tracker.of(choices.config.get("tracking"))
    call = tasks.prepare(choices)
    about = {
        "id": uuid.uuid4().hex,
        "experiment": experiment,
        "config": redact(call.settings),
        "versions": _versions(),
    }
    with resume.workspace([call.identity(), about["versions"]]) as workspace:
        if workspace and (done := len(list(workspace.glob(f"*/{MANIFEST}")))):
            print(f"Resuming from {done} finished parts of an earlier run.")
        with _tracked(tracker, about, workspace):
            result = call.run(n_jobs, Checkpoints(workspace))
            meta = {**result.meta, "run": about}
            result = replace(result, meta=redact(meta), notes=tuple(redact(result.notes)))
            _write(result, folder)
            outcome = Outcome(checkpoints=str(workspace or ""))
            try:
                if tracker:
                    tracker.log(result, folder)
                    outcome.logged = tracker.directions()
            except PencastError as error:
                outcome.not_logged = str(error)
    if not choices.in_sweep:
        _present(result, folder)
    return outcome


def present_sweep(folder: Path, jobs: list[Path]) -> None:
    """Show the jobs of a multirun as one comparison, or one by one if they do not compare."""
    try:
        joined = load(*jobs)
    except PencastError:
        for job in jobs:
            _present(load(job), job)
        return
    report(joined, folder)
    _present(joined, folder)
    print(f"In Python: pencast.load({shown(folder)!r})")


def _present(result: Result, folder: Path) -> None:
    show(result)
    print(f"\nReport: {shown(folder / 'report.html')}")


def _write(result: Result, folder: Path) -> None:
    with resume.exclusive(folder):
        result.save(folder)
        report(result, folder)


@contextmanager
def _tracked(tracker: Tracker | None, about: Options, workspace: Path | None) -> Iterator[None]:
    """Show the job in MLflow while it runs, and how it ended if it does not finish."""
    if tracker is None:
        yield
        return
    record = workspace / "mlflow-run" if workspace else None
    try:
        # Only a job that was killed outright leaves its run open.
        abandoned = record.read_text() if record and record.is_file() else None
        if (run_id := tracker.start(about, abandoned)) and record:
            write_text(record, run_id)
        yield
    except BaseException as error:
        tracker.stop(error)
        if record:
            record.unlink(missing_ok=True)
        raise


def _versions() -> dict[str, str]:
    """Of pencast, every package of plugins, and the libraries that compute."""
    plugins = [point.dist for point in entry_points(group="pencast") if point.dist]
    versions = {package.name: package.version for package in plugins}
    return versions | {"python": python_version()} | {name: version(name) for name in _LIBRARIES}
