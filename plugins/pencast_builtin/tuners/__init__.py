"""The built-in tuners."""

from pencast_builtin.tuners.criteria import BIC, ExtendedBIC, Fixed
from pencast_builtin.tuners.validation import Blocked, Forward, KFold

PLUGINS: list[type] = [KFold, Blocked, Forward, BIC, ExtendedBIC, Fixed]
