"""What a forecast is made of, and why it changed since an earlier vintage."""

from dataclasses import dataclass, replace

import numpy as np

from pencast.data.dataset import Dataset
from pencast.data.series import Series
from pencast.forecasting.history import History
from pencast.forecasting.information import InformationSet
from pencast.forecasting.model import Fit

BASELINE = "(baseline)"


def breakdown(fit: Fit, info: InformationSet) -> dict[str, float]:
    """Each series' contribution and the baseline, which add up to the forecast."""
    parts = {name: float(value) for name, value in fit.contributions(info).items() if value}
    return {BASELINE: fit.forecast(info) - sum(parts.values()), **parts}


@dataclass(frozen=True, eq=False)
class Stages:
    """Two steps between an earlier vintage and today's, both in the shape of today's."""

    as_it_was: InformationSet
    """The earlier figures."""
    as_revised: InformationSet
    """Today's figures, but only those that the earlier vintage had too."""

    @classmethod
    def between(cls, then: InformationSet, now: InformationSet, history: History) -> "Stages":
        assert then.target_levels is not None and now.target_levels is not None
        # A series that is new to the panel keeps today's figures: it arrives with re-estimation.
        had = set(then.levels.names)
        old = [then.levels[s.name] if s.name in had else s for s in now.levels.series]
        revised = [_within(*pair) for pair in zip(now.levels.series, old, strict=True)]
        revised_target = _within(now.target_levels, then.target_levels)
        return cls(
            history.restated(now, Dataset(tuple(old)), then.target_levels),
            history.restated(now, Dataset(tuple(revised)), revised_target),
        )

    def split(
        self, before: dict[str, float], fit: Fit, info: InformationSet
    ) -> list[tuple[str, str, float]]:
        """Component, series and change. The steps chain, so they add up to the whole change."""
        stages = {
            "re-estimation": replace(self.as_it_was, period=info.period),
            "revisions": replace(self.as_revised, period=info.period),
            "releases": info,
        }
        rows = []
        for component, stage in stages.items():
            after = breakdown(fit, stage)
            for series in {**before, **after}:
                change = after.get(series, 0.0) - before.get(series, 0.0)
                if change or series == BASELINE:
                    rows.append((component, series, change))
            before = after
        return rows


def _within(series: Series, pattern: Series) -> Series:
    kept = np.isin(series.days, pattern.days) | (series.days < pattern.days[0])
    return replace(series, days=series.days[kept], values=series.values[kept])
