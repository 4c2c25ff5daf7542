"""The seven hooks through which every plugin, built-in or not, is offered.

A package names a module under the ``pencast`` entry point. That module implements any of these
hooks, marked with ``@pencast.hookimpl``, and each returns plugin classes.

A plugin class is a frozen dataclass with a class variable ``name``. Its fields are its options,
and the first line of its docstring describes it. The command line offers it as ``KIND=NAME`` and
its options as ``KIND.OPTION=VALUE``, with no YAML to write.
"""

from collections.abc import Iterable

import pluggy

hookspec = pluggy.HookspecMarker("pencast")
hookimpl = pluggy.HookimplMarker("pencast")


@hookspec
def pencast_penalties() -> Iterable[type]:
    """Subclasses of ``pencast.Penalty``, chosen with ``penalty=``."""
    return ()


@hookspec
def pencast_solvers() -> Iterable[type]:
    """Subclasses of ``pencast.Solver``, chosen with ``solver=``."""
    return ()


@hookspec
def pencast_tuners() -> Iterable[type]:
    """Subclasses of ``pencast.Tuner``, chosen with ``tuner=``."""
    return ()


@hookspec
def pencast_sources() -> Iterable[type]:
    """Subclasses of ``pencast.Source``, chosen with ``data=`` or ``target=``."""
    return ()


@hookspec
def pencast_imputers() -> Iterable[type]:
    """Subclasses of ``pencast.Imputer``, chosen with ``imputer=``."""
    return ()


@hookspec
def pencast_models() -> Iterable[type]:
    """Subclasses of ``pencast.Model``, chosen with ``model=`` or ``benchmark=``."""
    return ()


@hookspec
def pencast_screeners() -> Iterable[type]:
    """Subclasses of ``pencast.Screener``, chosen with ``screener=`` or listed in ``models``."""
    return ()
