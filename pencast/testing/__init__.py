"""Contract checks that plugin authors run in their own tests.

Each takes a plugin or its name, and raises AssertionError with what is wrong.
"""

from pencast.testing.imputers import check_imputer
from pencast.testing.models import check_model
from pencast.testing.regression import check_penalty, check_solver, check_tuner
from pencast.testing.screeners import check_screener
from pencast.testing.sources import check_source

__all__ = [
    "check_imputer",
    "check_model",
    "check_penalty",
    "check_screener",
    "check_solver",
    "check_source",
    "check_tuner",
]
