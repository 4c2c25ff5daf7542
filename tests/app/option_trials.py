"""Tries a huge, a negative and wrongly typed values on every option of every plugin and task.

Prints each trial that was neither run to its end nor refused with one message. The arguments
choose kinds of plugin or ``task``. It caps its own memory, so it runs as a process of its own.
"""

import copy
import inspect
import pkgutil
import resource
import signal
import socket
import sys
import time
import traceback
import warnings
from pathlib import Path

from hydra import compose, initialize_config_dir
from numba.core.compiler_lock import global_compiler_lock
from omegaconf import OmegaConf

from pencast import PencastError
from pencast.app import groups, overrides, tasks
from pencast.app.choices import Choices
from pencast.core.checkpoints import NO_CHECKPOINTS
from pencast.core.options import defaults
from pencast.core.registry import HOOKS, installed
from pencast.core.threads import thread_count
from pencast.testing.economy import toy_economy

VALUES = [10**12, 1e300, -1, "text", [10**12], ["text"], {"x0": [-1]}]
MEMORY = 6 * 2**30
"""Bytes of address space, much of which the libraries reserve without using it."""
SECONDS = 8
"""Of CPU time for a trial, whose plain run takes a few hundredths."""

FILES = "data=file data.path=x.csv target=file target.path=y.csv models=[mcp] calibration=0"
MARKET = "data=simulated_market data.n_stocks=20 data.n_weeks=60 data.size=3 models=[mcp]"
PLAIN = {
    "backtest": f"{FILES} start=2004Q3 nowcast=false",
    "nowcast": f"experiment=nowcast {FILES}",
    "screen": f"experiment=screen {MARKET} resamples=0",
    "portfolio": f"experiment=paper_portfolio {MARKET} sizes=3 first_window=58 replications=1",
    "simulate": "experiment=simulate models=[mcp] n_obs=40 n_predictors=30 sizes=2 replications=1",
    "collinearity": "experiment=paper_collinearity n_obs=180 correlations=0.5 replications=1",
}
NEEDED = {"path": "x.csv", "series": "x0", "provider": "ecb"}
"""For options that have no default."""


class TooSlowError(BaseException):
    pass


def too_slow(number, frame):
    if not global_compiler_lock.is_locked():  # compiling is no fault of an option's
        raise TooSlowError


def offline(*arguments, **options):
    raise OSError("no network")


def config_of(task):
    with initialize_config_dir(str(groups.config_folder()), version_base="1.3"):
        composed = compose("config", overrides.prepare([*PLAIN[task].split(), "tracking=none"]))
    return OmegaConf.to_container(composed, resolve=True)


def run(config, typed):
    """As the command does, up to the result."""
    call = tasks.prepare(Choices(copy.deepcopy(config), typed))
    call.identity()
    call.run(min(thread_count(config["n_jobs"]), 1), NO_CHECKPOINTS).files()


def choosing(kind, plugin, configs):
    """A config in which the plugin is at work, and its group."""
    group, config = kind, configs["screen" if kind == "screener" else "backtest"]
    if kind == "source":
        group = "data" if plugin.name in groups.choices("data") else "target"
        if hasattr(plugin, "prices") and not hasattr(plugin, "dataset"):
            config = configs["screen"] if hasattr(plugin, "fund") else configs["portfolio"]
    needed = {key: NEEDED[key] for key, it in defaults(plugin).items() if "MISSING" in repr(it)}
    return group, config | {group: {"name": plugin.name, **needed}}


def trials(kinds):
    """Each plain config, with the keys that it leaves to try."""
    configs = {task: config_of(task) for task in tasks.TASKS}
    for kind in kinds:
        if kind == "task":
            for task, config in configs.items():
                arguments = inspect.signature(pkgutil.resolve_name(tasks.TASKS[task])).parameters
                keys = {*config, *arguments} - {*groups.GROUPS, "output", "tracking"}
                yield task, config, sorted(keys - {"predictors", "prices", "checkpoints"})
            continue
        for entry in installed().entries(kind):
            group, config = choosing(kind, entry.plugin, configs)
            yield entry.name, config, [f"{group}.{option}" for option in defaults(entry.plugin)]


def fault_of(config, key, value):
    head, _, option = key.partition(".")
    config = config | {head: {**config[head], option: value} if option else value}
    signal.setitimer(signal.ITIMER_PROF, SECONDS, SECONDS)
    try:
        run(config, {key})
    except PencastError as error:
        return "refused", ("several lines" if "\n" in str(error) else None)
    except (Exception, TooSlowError) as error:
        frame = traceback.extract_tb(error.__traceback__)[-1]
        return "fault", f"{error!r:.150} at {Path(frame.filename).name}:{frame.lineno}"
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
    return "taken", None


def main(kinds):
    resource.setrlimit(resource.RLIMIT_AS, (MEMORY, resource.getrlimit(resource.RLIMIT_AS)[1]))
    signal.signal(signal.SIGPROF, too_slow)
    socket.getaddrinfo = socket.socket.connect = offline
    sys.modules["yfinance"] = None  # it has sockets of its own
    time.sleep = lambda seconds: None
    warnings.simplefilter("ignore")
    groups.register()
    predictors, target = toy_economy(n_series=10)
    predictors.to_frame().write_csv("x.csv")
    target.to_frame().write_csv("y.csv")
    counts = {"taken": 0, "refused": 0, "fault": 0}
    for name, config, keys in trials(kinds):
        for key in keys:
            for value in VALUES:
                outcome, fault = fault_of(config, key, value)
                counts[outcome] += 1
                if fault:
                    print(f"{name}: {key}={value}: {fault}", flush=True)
    print(*(f"{count} {outcome}" for outcome, count in counts.items()), sep=", ", file=sys.stderr)


if __name__ == "__main__":
    main(sys.argv[1:] or [*HOOKS, "task"])
