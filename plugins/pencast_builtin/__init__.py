"""The plugins that ship with pencast. They use the same hooks as anyone's."""

from pencast import hookimpl


@hookimpl
def pencast_penalties() -> list[type]:
    from pencast_builtin.penalties import PLUGINS

    return PLUGINS


@hookimpl
def pencast_solvers() -> list[type]:
    from pencast_builtin.solvers import PLUGINS

    return PLUGINS


@hookimpl
def pencast_tuners() -> list[type]:
    from pencast_builtin.tuners import PLUGINS

    return PLUGINS


@hookimpl
def pencast_sources() -> list[type]:
    from pencast_builtin.sources import PLUGINS

    return PLUGINS


@hookimpl
def pencast_imputers() -> list[type]:
    from pencast_builtin.imputers import PLUGINS

    return PLUGINS


@hookimpl
def pencast_models() -> list[type]:
    from pencast_builtin.models import PLUGINS

    return PLUGINS


@hookimpl
def pencast_screeners() -> list[type]:
    from pencast_builtin.screeners import PLUGINS

    return PLUGINS
