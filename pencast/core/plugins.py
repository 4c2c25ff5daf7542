"""Installed plugins by name, one function for each kind."""

from typing import Any

from pencast.core.registry import resolve


def penalty(name: str, **options: Any) -> Any:
    """A penalty, such as ``penalty("mcp", a=12)``."""
    return resolve("penalty", {"name": name, **options})


def solver(name: str, **options: Any) -> Any:
    """A solver, such as ``solver("coordinate_descent", tol=1e-8)``."""
    return resolve("solver", {"name": name, **options})


def tuner(name: str, **options: Any) -> Any:
    """A way to choose λ, such as ``tuner("bic")``."""
    return resolve("tuner", {"name": name, **options})


def source(name: str, **options: Any) -> Any:
    """A data source, such as ``source("fred_md", vintage="2016-08")``."""
    return resolve("source", {"name": name, **options})


def imputer(name: str, **options: Any) -> Any:
    """A way to fill missing months, such as ``imputer("em", factors=5)``."""
    return resolve("imputer", {"name": name, **options})


def model(name: str, **options: Any) -> Any:
    """A forecasting model, such as ``model("penalized", penalty="scad", clip=5)``."""
    return resolve("model", {"name": name, **options})


def screener(name: str, **options: Any) -> Any:
    """A way to name a fund's holdings, such as ``screener("penalized", penalty="scad")``."""
    return resolve("screener", {"name": name, **options})
