"""The range outside which a value counts as an outlier."""

import numpy as np

from pencast.core.arrays import Floats


def fences(values: Floats, width: float) -> tuple[Floats, Floats]:
    """Each column's median, less and plus ``width`` interquartile ranges. NaN is passed over.

    A column that mostly takes one value, such as a dummy, has no range and gets no fences.
    """
    ordered = np.sort(values, axis=0)  # NaN sorts last; much quicker than nanquantile
    last = np.maximum((~np.isnan(values)).sum(axis=0) - 1, 0)
    position = np.outer([0.25, 0.5, 0.75], last)
    below = np.take_along_axis(ordered, np.floor(position).astype(int), axis=0)
    above = np.take_along_axis(ordered, np.ceil(position).astype(int), axis=0)
    lower, median, upper = below + (above - below) * (position % 1)
    reach = np.where(upper > lower, width * (upper - lower), np.inf)
    return median - reach, median + reach
