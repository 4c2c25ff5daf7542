"""Forecasting and variable selection with far more predictors than observations.

``__all__`` is the promised API. Its names load on first use, so importing pencast is quick.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from pencast.errors import PencastError, PencastWarning
from pencast.hookspecs import hookimpl
from pencast.plugins import imputer, model, penalty, solver, source, tuner
from pencast.version import __version__

if TYPE_CHECKING:
    from pencast.data.panel import Panel
    from pencast.data.source import Source
    from pencast.forecasting.backtest import backtest
    from pencast.forecasting.imputer import Imputer
    from pencast.forecasting.information import InformationSet
    from pencast.forecasting.model import Fit, Model
    from pencast.forecasting.nowcast import nowcast
    from pencast.loading import load
    from pencast.regression.estimator import PenalizedRegression
    from pencast.regression.penalty import Penalty
    from pencast.regression.solver import Solver
    from pencast.regression.tuner import Tuner
    from pencast.reporting import report
    from pencast.results import Result
    from pencast.screening.holdings import screen

_MODULES = {
    "Fit": "forecasting.model",
    "Imputer": "forecasting.imputer",
    "InformationSet": "forecasting.information",
    "Model": "forecasting.model",
    "Panel": "data.panel",
    "PenalizedRegression": "regression.estimator",
    "Penalty": "regression.penalty",
    "Result": "results",
    "Solver": "regression.solver",
    "Source": "data.source",
    "Tuner": "regression.tuner",
    "backtest": "forecasting.backtest",
    "load": "loading",
    "nowcast": "forecasting.nowcast",
    "report": "reporting",
    "screen": "screening.holdings",
}

__all__ = [
    "Fit",
    "Imputer",
    "InformationSet",
    "Model",
    "Panel",
    "PenalizedRegression",
    "Penalty",
    "PencastError",
    "PencastWarning",
    "Result",
    "Solver",
    "Source",
    "Tuner",
    "__version__",
    "backtest",
    "hookimpl",
    "imputer",
    "load",
    "model",
    "nowcast",
    "penalty",
    "report",
    "screen",
    "solver",
    "source",
    "tuner",
]


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module 'pencast' has no attribute {name!r}")
    return getattr(import_module(f"pencast.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
