import socket
import time
from pathlib import Path

import httpx
import pytest
from omegaconf import OmegaConf

import pencast
from pencast.app import cli, sweep
from pencast.app.store import Store


@pytest.mark.parametrize(
    ("n_jobs", "launcher", "expected"),
    [
        (-1, None, 8),
        (3, {}, 3),
        (-1, {"n_jobs": -1}, 1),
        (-1, {"n_jobs": 2}, 4),
        (2, {"n_jobs": 2}, 2),
        (8, {"n_jobs": 16}, 1),
        (-1, {"cpus_per_task": None}, 1),
        (8, {"cpus_per_task": 2}, 2),
    ],
)
def test_jobs_share_the_cores(monkeypatch, n_jobs, launcher, expected):
    monkeypatch.delenv("SLURM_CPUS_PER_TASK", raising=False)
    monkeypatch.setattr(sweep, "thread_count", lambda n: 8 if n == -1 else n)
    assert sweep.threads(n_jobs, launcher and OmegaConf.create(launcher)) == expected


def test_the_slurm_config_composes(run):
    out = run(
        "hydra/launcher=slurm hydra.launcher.partition=short --cfg hydra -p hydra.launcher"
    ).out
    assert "SlurmLauncher" in out and "partition: short" in out and "cpus_per_task: 2" in out


def test_a_launcher_that_cannot_start_gives_one_message(call_main, monkeypatch):
    monkeypatch.setenv("PATH", "")
    outcome = call_main(cli.main, "-m hydra/launcher=slurm")
    assert outcome.code == 1
    assert outcome.err.startswith("Error: The launcher could not run") and "srun" in outcome.err


def test_a_used_folder_holds_one_multirun_and_the_users_files(run, call_main, small):
    line = f"{small} tracking=none output=out"
    run(f"-m {line} model=ar,mean,ridge")
    Path("out/2/mine.txt").write_text("kept")
    before = {path: path.read_bytes() for path in Path("out").rglob("*") if path.is_file()}

    failed = call_main(cli.main, f"-m {line} model=mean horizon=0,1/2")
    assert "out keeps its earlier result" in failed.err
    assert {path: path.read_bytes() for path in before} == before

    run(f"-m {line} model=mean,ar window=40")
    assert set(pencast.load("out").scores["model"]) == {"ar", "mean"}
    assert [*Path("out/2").iterdir()] == [Path("out/2/mine.txt")]
    assert not Path("out/.unfinished").exists()
    assert "window=40" in Path("out/0/.hydra/overrides.yaml").read_text()
    assert "window=40" in Path("out/multirun.yaml").read_text()

    run(f"{line} model=mean")
    assert not Path("out/0").exists()
    config = Path("out/.hydra/config.yaml").read_bytes()
    assert call_main(cli.main, f"{line} model=ar end=2030Q1").code == 1
    assert Path("out/.hydra/config.yaml").read_bytes() == config


def test_jobs_that_do_not_compare_are_shown_in_turn(run, small):
    out = run(f"-m {small} model=mean target.column=GDP,other tracking=none output=out").out
    assert "Backtest of GDP" in out and "Backtest of other" in out
    assert not Path("out/report.html").exists()


def test_the_example_plugin_runs_under_joblib(start):
    pytest.importorskip("pencast_example")
    process = start(
        "pencast -m hydra/launcher=joblib hydra.launcher.n_jobs=2 data=toy target=toy penalty=log "
        "penalty.a=5 horizon=0,1/2 start=2017Q1 nowcast=false tracking=none output=out"
    )
    output = process.communicate()[0]
    assert "1 of 2 jobs failed.\n#1: " in output and "Traceback" not in output
    result = pencast.load("out")
    assert result.meta["models"]["log"]["penalty"]["a"] == 5
    assert result.scores.filter(model="log", sample="overall")["relative_msfe"].item() < 0.3


@pytest.fixture
def server(start, tracked):
    """A real MLflow server, which pencast-ui starts on the tests' store."""
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    process = start(f"pencast-ui {tracked.folder} --port {port}", output=Path("server.log"))
    deadline = time.monotonic() + 240
    while True:
        try:
            httpx.get(f"http://127.0.0.1:{port}/health", trust_env=False).raise_for_status()
            return f"http://127.0.0.1:{port}"
        except httpx.TransportError:
            assert process.poll() is None and time.monotonic() < deadline
            time.sleep(0.2)


def test_submitit_jobs_log_to_a_server(start, small, server, tracked):
    process = start(
        f"pencast -m hydra/launcher=submitit_local {small} model=ar,mean output=out "
        f"tracking.uri={server.replace('//', '//ann:hunter-2@')} tracking.experiment={tracked.name}"
    )
    output = process.communicate()[0]
    assert process.returncode == 0, output
    assert "Forecast errors" in output and "in MLflow at http://ann:***@" in output
    assert tracked.statuses() == ["FINISHED"] * 2
    with Store.at(server).client() as client:
        artifacts = client.list_artifacts(tracked.runs()[0].info.run_id)
    assert {"report.html", "forecasts.json"} <= {artifact.path for artifact in artifacts}
    assert set(pencast.load("out").scores["model"]) == {"ar", "mean"}
    written = [path for path in Path().rglob("*") if path.is_file()]
    assert "hunter-2" not in output
    assert [path for path in written if b"hunter-2" in path.read_bytes()] == []
