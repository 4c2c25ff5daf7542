"""Time whole backtests and the nowcast, each beside a yardstick in the same run.

    python benchmarks/backtest.py [threads] [scaling] [nowcast]

All run on the bundled data with its ragged edge, imputation and scoring included.
`nowcast` needs pycasso.
"""

import argparse
import subprocess
import sys
import tempfile
import time
import tracemalloc
from dataclasses import replace

import numpy as np
from solver import macro
from solver_peers import pycasso

import pencast
from pencast.core.threads import single_threaded_blas
from pencast.data.transforms import transform

BUNDLED = pencast.source("bundled")
PREDICTORS, TARGET = BUNDLED.predictors(), BUNDLED.target()


def backtest(predictors=PREDICTORS, **options):
    return pencast.backtest(predictors, TARGET, start="2000Q1", end="2016Q2", **options)


def seconds(work, clock=time.process_time):
    start = clock()
    work()
    return clock() - start


def median_pair(one, other, clock=time.process_time, repeats=5):
    """Two jobs in turn, so that a busy spell of the machine hits both."""
    one(), other()
    return np.median([(seconds(one, clock), seconds(other, clock)) for _ in range(repeats)], axis=0)


def threads():
    for model in ("mcp", "sg_lasso", "blend"):
        one, two = (lambda n=n, m=model: backtest(models=m, n_jobs=n) for n in (1, 2))
        same = one().forecasts.equals(two().forecasts)
        slow, quick = median_pair(one, two, time.perf_counter, repeats=9)
        print(f"{model}: {slow:.2f} s on one thread, {quick:.2f} s on two", end=", ")
        print(f"{slow / quick:.2f} times as fast; identical: {same}")


def scaling():
    """Each series is joined by nine noisy copies of itself."""
    usual = transform(PREDICTORS)
    rng, scale = np.random.default_rng(0), np.nanstd(usual.values, axis=0)
    copies = [usual.values + scale * rng.standard_normal(usual.values.shape) for _ in range(9)]
    names = tuple(f"{name} {k}" for k in range(10) for name in usual.names)
    values = np.hstack([usual.values, *copies])
    wide = replace(usual, values=values, names=names, codes=dict.fromkeys(names, 1))
    for model in ("mcp", "blend"):
        runs = [lambda p=p, m=model: backtest(p, models=m) for p in (usual, wide)]
        short, long = median_pair(*runs, repeats=3)
        small, large = map(peak_megabytes, runs)
        print(f"{model}, {len(usual.names)} and {len(names)} series", end=": ")
        print(f"{short:.1f} and {long:.1f} CPU s, {long / short:.1f} times", end="; ")
        print(f"{small:.0f} and {large:.0f} MB, {large / small:.1f} times")


def peak_megabytes(work):
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def nowcast():
    """The whole command as a user types it, MLflow and the report included."""
    X, y = macro(argparse.Namespace(fred_md=None, gdp=None))
    lambdas = pencast.PenalizedRegression(tuner="bic").fit(X, y).path_.lambdas
    command = [
        sys.executable,
        "-c",
        "from pencast.app.cli import main; main()",
        "experiment=nowcast",
    ]
    with tempfile.TemporaryDirectory() as folder, single_threaded_blas():
        ours, peer = median_pair(
            lambda: subprocess.run(command, cwd=folder, check=True, capture_output=True),
            lambda: pycasso(X, y, lambdas, np.arange(len(y)) % 10, "mcp", 12.0),
            time.perf_counter,
            repeats=3,
        )
    print(f"nowcast: {ours:.1f} s, as long as {ours / peer:.0f} pycasso fits of {peer:.2f} s")


if __name__ == "__main__":
    cases = {case.__name__: case for case in (threads, scaling, nowcast)}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("cases", nargs="+", choices=list(cases))
    for name in parser.parse_args().cases:
        cases[name]()
