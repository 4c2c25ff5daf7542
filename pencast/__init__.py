"""Forecasting and variable selection with far more predictors than observations.

``__init__.pyi`` lists the promised API. Its names load on first use, so importing is quick.
"""

from lazy_loader import attach_stub

__getattr__, __dir__, __all__ = attach_stub(__name__, __file__)
