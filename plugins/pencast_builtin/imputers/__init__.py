"""The built-in imputers."""

from pencast_builtin.imputers.autoregression import Autoregression
from pencast_builtin.imputers.dfm import FactorSmoother
from pencast_builtin.imputers.em import ExpectationMaximization
from pencast_builtin.imputers.realign import Realign

PLUGINS: list[type] = [ExpectationMaximization, Autoregression, FactorSmoother, Realign]
