"""What the target's own past says: which periods were calm, and how fast its mean moves."""

from dataclasses import dataclass

import numpy as np

from pencast.api import Bools, Floats, InformationSet, fences, require_rows

_FENCE = 4.0  # interquartile ranges
_GAIN = 0.1
_PERSISTENT = 0.7
_DISCOUNT = 0.98  # a quarter
_SAMPLE_MONTHS = 600


@dataclass(frozen=True, eq=False)
class Record:
    """The training periods of one series, aligned with the information set's target."""

    first: int
    """The position in ``info.y`` of the first of them."""
    calm: Bools
    weights: Floats
    """Of the calm periods."""
    roughness: float
    """The mean step from one period to the next over the mean distance from the median: about 1.4
    for noise, and near 0 for a series that wanders."""

    @classmethod
    def of(cls, y: Floats, info: InformationSet, usable: Bools | bool = True) -> "Record":
        last = np.flatnonzero(~np.isnan(y))[-1:].sum()
        # The first period lacks the months before it, and so its growth.
        first = max(int(last) + 1 - _SAMPLE_MONTHS // info.period.months, int(len(y) > 24))
        calm = (calm_periods(y) & usable)[first:]
        require_rows(int(calm.sum()), info, 8)
        rows = first + np.flatnonzero(calm)
        ages = (rows[-1] - rows) * info.period.months / 3
        weights = _DISCOUNT**ages * info.weights[rows] / info.weights[rows[-1]]
        spread = np.abs(y[rows] - np.median(y[rows])).mean()
        roughness = np.abs(np.diff(y[rows])).mean() / spread if spread else 1.0
        return cls(first, calm, weights, float(roughness))

    @property
    def is_persistent(self) -> bool:
        return self.roughness < _PERSISTENT

    @property
    def gain(self) -> float:
        """The share of each new period in the moving mean. At 1, changes are regressed."""
        return _GAIN / max(self.roughness, _GAIN)

    def in_latest_mean(self, known: Bools) -> Floats:
        """Each period's weight in the latest moving mean, if only these have a figure."""
        rows = np.flatnonzero(self.calm & known)
        weights = np.zeros(len(known))
        weights[rows] = self.gain * (1 - self.gain) ** np.arange(len(rows))[::-1]
        start = rows[: int(1 / self.gain)]
        weights[start] += (1 - self.gain) ** len(rows) / len(start)
        return weights


def calm_periods(y: Floats) -> Bools:
    """Those within the series' usual range, and those that left it by ordinary steps."""
    low, high = fences(y[:, None], _FENCE)
    calm: Bools = (low <= y) & (y <= high)
    down, up = fences(np.diff(y, prepend=np.nan)[:, None], _FENCE)
    step = (up - down).item() / 2 / np.sqrt(2)
    for t in np.flatnonzero(~calm & ~np.isnan(y)):
        before = np.flatnonzero(calm[:t])
        calm[t] = len(before) > 0 and abs(y[t] - y[before[-1]]) < step
    return calm
