import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

pytest.importorskip("resource")

GREEDY = """
from dataclasses import dataclass
import numpy as np
import pencast

@dataclass(frozen=True)
class Greedy(pencast.Imputer):
    name = "greedy"
    size: int = 1

    def fill(self, predictors):
        return np.nan_to_num(predictors.values) + np.ones(self.size).sum()

@pencast.hookimpl
def pencast_imputers():
    return [Greedy]
"""


def trials(*kinds):
    threads = dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "POLARS_MAX_THREADS"], "1")
    script = [sys.executable, Path(__file__).with_name("option_trials.py"), *kinds]
    done = subprocess.run(script, env=os.environ | threads, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout.splitlines(), [int(count) for count in re.findall(r"\d+", done.stderr)]


def test_every_option_is_taken_or_refused_with_one_message():
    faults, (taken, refused, _) = trials()
    assert faults == []
    assert taken > 20 and refused > 1000


def test_an_option_without_limits_is_found(install):
    install("greedy", GREEDY)
    faults, _ = trials("imputer")
    assert [fault.split(":")[1] for fault in faults] == [f" imputer.size={n}" for n in (10**12, -1)]
