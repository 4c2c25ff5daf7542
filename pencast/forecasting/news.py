"""What a forecast is made of, and why it changed since an earlier vintage."""

from dataclasses import dataclass, replace

import numpy as np

from pencast.data.panel import Panel
from pencast.data.transforms import transform
from pencast.forecasting.history import History, Origin
from pencast.forecasting.information import InformationSet
from pencast.forecasting.model import Fit

BASELINE = "(baseline)"


def breakdown(fit: Fit, info: InformationSet) -> dict[str, float]:
    """Each series' contribution and the baseline, which add up to the forecast."""
    parts = {name: float(value) for name, value in fit.contributions(info).items() if value}
    return {BASELINE: fit.forecast(info) - sum(parts.values()), **parts}


@dataclass(frozen=True, eq=False)
class Bridge:
    """Two steps between an earlier vintage and today's, both in the shape of today's."""

    as_it_was: InformationSet
    """The earlier figures."""
    as_revised: InformationSet
    """Today's figures, but only those that the earlier vintage had too."""

    @classmethod
    def between(cls, earlier: History, then: Origin, today: History, now: Origin) -> "Bridge":
        info = now.info
        raw = earlier.predictors.latest
        shared = [name for name in info.observed.names if name in then.info.observed.names]
        old = transform(replace(raw.select(shared), codes=now.codes))
        old = old.between(info.observed.start, info.cutoff)
        # A series that is new to the panel keeps today's figures: it arrives with re-estimation.
        values = info.observed.values.copy()
        values[:, np.isin(info.observed.names, shared)] = old.values
        target = then.info.target.between(info.target.start, info.target.end)
        observed = replace(info.observed, values=values)
        target = replace(info.target, values=target.values)
        revised = _within(info.observed, observed), _within(info.target, target)
        return cls(
            today.assemble(observed, target, info.period), today.assemble(*revised, info.period)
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


def _within(panel: Panel, pattern: Panel) -> Panel:
    return replace(panel, values=np.where(np.isnan(pattern.values), np.nan, panel.values))
