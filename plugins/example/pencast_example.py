import math
from dataclasses import dataclass
from typing import Annotated, ClassVar

import numpy as np
import polars as pl

import pencast
from pencast.api import Between


@dataclass(frozen=True)
class Log(pencast.Penalty):
    """The logarithmic penalty aλ² log(1 + t / aλ)."""

    name: ClassVar[str] = "log"
    a: Annotated[float, Between(1, closed="none")] = 4.0

    def value(self, t: float, lam: float) -> float:
        return self.a * lam**2 * math.log1p(t / (self.a * lam)) if lam > 0 else 0.0

    def derivative(self, t: float, lam: float) -> float:
        return self.a * lam**2 / (self.a * lam + t) if lam > 0 else 0.0

    def threshold(self, z: float, lam: float, step: float) -> float:
        if z <= step * lam:
            return 0.0
        b = self.a * lam
        return (z - b + math.sqrt((z + b) ** 2 - 4 * b * step * lam)) / 2


@dataclass(frozen=True)
class Toy(pencast.Source):
    """Twenty simulated years, in which only the series x0 and x1 move the target."""

    name: ClassVar[str] = "toy"
    series: Annotated[int, Between(2, 10_000)] = 10
    seed: Annotated[int, Between(0)] = 0

    def predictors(self) -> pl.DataFrame:
        values = np.random.default_rng(self.seed).normal(size=(self.series, 240))
        dates = pl.date_range(pl.date(2000, 1, 1), pl.date(2019, 12, 1), "1mo", eager=True)
        return pl.DataFrame({"date": dates, **{f"x{j}": x for j, x in enumerate(values)}})

    def target(self) -> pl.DataFrame:
        quarters = self.predictors().gather_every(3, offset=2).head(-1)
        noise = np.random.default_rng(self.seed + 1).normal(scale=0.5, size=len(quarters))
        return quarters.select("date", growth=2 * pl.col("x0") - pl.col("x1") + noise)


@pencast.hookimpl
def pencast_penalties() -> list[type]:
    return [Log]


@pencast.hookimpl
def pencast_sources() -> list[type]:
    return [Toy]
