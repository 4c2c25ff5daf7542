"""The built-in models."""

from pencast_builtin.models.combination import Blend, Combination
from pencast_builtin.models.dfm import DynamicFactor
from pencast_builtin.models.factor_midas import FactorMidas
from pencast_builtin.models.penalized import Penalized, PostOls, SparseGroupMidas
from pencast_builtin.models.ridge import Ridge
from pencast_builtin.models.scikit import ScikitLearn
from pencast_builtin.models.univariate import Autoregression, HistoricalMean

PLUGINS: list[type] = [
    Autoregression,
    Blend,
    Combination,
    DynamicFactor,
    FactorMidas,
    HistoricalMean,
    Penalized,
    PostOls,
    Ridge,
    ScikitLearn,
    SparseGroupMidas,
]
