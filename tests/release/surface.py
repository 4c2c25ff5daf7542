"""Prints pencast's public names, arguments, plugins, options and config keys, one a line.

``surface_0_1_0.txt`` is its output under that release.
"""

import contextlib
import dataclasses
import inspect
import io
import sys

import yaml

import pencast
import pencast_builtin
from pencast import testing
from pencast.app.cli import main

HOOKS = ("penalties", "solvers", "tuners", "sources", "imputers", "models")
EXPERIMENTS = (
    *("backtest", "nowcast", "realtime", "screen", "simulate"),
    *("paper_complete", "paper_ragged", "paper_portfolio", "paper_collinearity"),
)


def arguments(name, function):
    yield name
    for position, (key, parameter) in enumerate(inspect.signature(function).parameters.items()):
        if parameter.kind is parameter.POSITIONAL_OR_KEYWORD:
            yield f"{name}({position}: {key})"
        else:
            yield f"{name}({key})"


def names():
    for module in (pencast, testing):
        for name in module.__all__:
            thing, name = getattr(module, name), f"{module.__name__}.{name}"
            yield name
            if inspect.isfunction(thing):
                yield from arguments(name, thing)
            elif inspect.isclass(thing) and not issubclass(thing, Exception):
                yield from arguments(name, thing)
                for base in (b for b in thing.__mro__ if b.__module__.startswith("pencast")):
                    for key, member in vars(base).items():
                        if key.startswith(("_", "set_")):  # scikit-learn adds set_fit_request
                            continue
                        yield f"{name}.{key}"
                        if inspect.isfunction(member):
                            yield from arguments(f"{name}.{key}", member)


def plugins():
    for hook in HOOKS:
        for plugin in getattr(pencast_builtin, f"pencast_{hook}")():
            yield f"{hook} {plugin.name}"
            yield from (f"{hook} {plugin.name}.{f.name}" for f in dataclasses.fields(plugin))


def keys():
    for experiment in EXPERIMENTS:
        sys.argv = ["pencast", f"experiment={experiment}", "--cfg", "job"]
        with contextlib.redirect_stdout(io.StringIO()) as shown:
            main()
        yield from (f"experiment={experiment} {key}" for key in yaml.safe_load(shown.getvalue()))


if __name__ == "__main__":
    print(*sorted({*names(), *plugins(), *keys()}), sep="\n")
