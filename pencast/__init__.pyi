"""The names that ``pencast`` offers."""

from .core.errors import PencastError as PencastError
from .core.errors import PencastWarning as PencastWarning
from .core.hooks import hookimpl as hookimpl
from .core.plugins import imputer as imputer
from .core.plugins import model as model
from .core.plugins import penalty as penalty
from .core.plugins import solver as solver
from .core.plugins import source as source
from .core.plugins import tuner as tuner
from .core.results import Result as Result
from .core.version import __version__ as __version__
from .data.panel import Panel as Panel
from .data.source import Source as Source
from .evaluation.loading import load as load
from .forecasting.backtest import backtest as backtest
from .forecasting.imputer import Imputer as Imputer
from .forecasting.information import InformationSet as InformationSet
from .forecasting.model import Fit as Fit
from .forecasting.model import Model as Model
from .forecasting.nowcast import nowcast as nowcast
from .regression.estimator import PenalizedRegression as PenalizedRegression
from .regression.penalty import Penalty as Penalty
from .regression.solver import Solver as Solver
from .regression.tuner import Tuner as Tuner
from .reporting import report as report
from .screening.holdings import screen as screen
