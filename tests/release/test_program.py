"""What was written against release 0.1.0 keeps working."""

import subprocess
import sys
from pathlib import Path

HERE = Path(__file__).parent


def run(script, folder):
    done = subprocess.run(
        [sys.executable, HERE / script], cwd=folder, capture_output=True, encoding="utf-8"
    )
    assert done.returncode == 0, done.stderr[-4000:]
    return done.stdout


def test_every_name_argument_option_and_key_is_still_there(tmp_path):
    released = (HERE / "surface_0_1_0.txt").read_text(encoding="utf-8").splitlines()
    assert "pencast.backtest(peek)" in released
    assert set(released) - set(run("surface.py", tmp_path).splitlines()) == set()


def test_a_program_with_a_plugin_of_each_kind_still_runs(tmp_path):
    assert "pencast.load('sweep')" in run("program_0_1_0.py", tmp_path)
