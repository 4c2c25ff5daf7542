"""The part of a fund's return that no stock explains, and how to make it white.

It comes in spells, has outliers, and partly reverses in the next period: a fund's price strays
from the value of its holdings and comes back.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from pencast.api import Floats
from pencast.kernels import kernel

_EVIDENCE = 3.0
"""The log likelihood that spells and outliers must gain, to be believed."""
_ECHOES = np.arange(-8, 4) / 10
_DEGREES = (1.5, 3, 6, 12)


@dataclass(frozen=True, eq=False)
class Noise:
    """u_t = e_t + ``echo`` · e_{t−1}, where e_t has a standard deviation of its own."""

    scale: Floats
    echo: float = 0.0
    inflation: float = 1.0
    """How much less the data say than they would if the outliers' scales were known."""
    excess: Floats | float = 1.0
    """The factor on each period's variance that comes from its being an outlier, or none."""

    @classmethod
    def of(cls, residuals: Floats, dispersion: Floats) -> "Noise":
        """The noise that fits the residuals, which have a column for each draw of the holdings.

        ``dispersion`` is each period's variance across stocks.
        """
        n, residuals = len(residuals), residuals - residuals.mean(axis=0)
        scale = np.sqrt(_variances(np.mean(residuals**2, axis=1), dispersion))
        shocks = np.array([cls(scale, echo).whiten(residuals) for echo in _ECHOES], float)
        squares = np.mean(shocks**2, axis=2) + 1e-30
        best = int(np.argmin(n * np.log(squares.mean(axis=1)) / 2 + (_ECHOES != 0)))
        excess, inflation = _outliers(squares[best])
        scale = scale * np.sqrt(excess)
        return cls(scale * np.sqrt(np.mean(scale**-2.0)), float(_ECHOES[best]), inflation, excess)

    def whiten(self, columns: Any) -> Any:
        """A series, or a column for each, in single precision."""
        table = np.ascontiguousarray(columns.reshape(len(columns), columns[0].size), np.float32)
        out = np.empty_like(table)
        _whiten(table, self.scale, self.echo, out)
        return out.reshape(columns.shape)


@kernel
def _whiten(columns: Any, scale: Floats, echo: float, out: Any) -> None:
    shock, carried = np.zeros(columns.shape[1], np.float32), np.float32(echo)
    for t in range(len(columns)):
        inverse = np.float32(1 / scale[t])
        for j in range(len(shock)):
            shock[j] = columns[t, j] - carried * shock[j]
            out[t, j] = shock[j] * inverse


def _variances(squares: Floats, dispersion: Floats) -> Floats:
    """Each period's variance, predicted from the other periods and the stocks' dispersion."""
    n = len(squares)
    options: list[tuple[Floats, int]] = []
    for power in (0.0, 0.5, 1.0):
        level = dispersion**power
        relative = squares / level + 1e-30
        options.append((level * relative.mean(), power > 0))
        # One outlier is no spell.
        relative = np.minimum(relative, 10 * relative.mean())
        for width in (max(n // 32, 6), max(n // 12, 12)):
            near = np.exp(-np.abs(np.arange(-4 * width, 4 * width + 1)) / width)
            near[4 * width] = 0.0
            total, count = (
                np.convolve(series, near)[4 * width : 4 * width + n]
                for series in (relative, np.ones(n))
            )
            options.append((level * (total + 2 * relative.mean()) / (count + 2), 1 + (power > 0)))
    costs = [
        (np.log(variances).sum() + n * np.log(np.mean(squares / variances) + 1e-30)) / 2
        + _EVIDENCE * departures
        for variances, departures in options
    ]
    return options[int(np.argmin(costs))][0]


def _outliers(squares: Floats) -> tuple[Floats, float]:
    """Each shock's variance under the Student's t that fits best, and the inflation."""
    n, best = len(squares), (np.ones(len(squares)), 1.0)
    most = -n / 2 * (np.log(2 * np.pi * squares.mean()) + 1) + _EVIDENCE
    typical = 2 * float(np.median(squares))
    for degrees in _DEGREES:
        variance = typical
        for _ in range(3):
            variance = float(np.mean(squares * (degrees + 1) / (degrees + squares / variance)))
        constant = math.lgamma((degrees + 1) / 2) - math.lgamma(degrees / 2)
        fit = n * (constant - np.log(np.pi * degrees * variance) / 2)
        fit -= (degrees + 1) / 2 * np.log1p(squares / variance / degrees).sum()
        if fit > most:
            excess = (degrees + squares / variance) / (degrees + 1)
            most, best = fit, (excess, (degrees + 3) / (degrees + 1))
    return best
