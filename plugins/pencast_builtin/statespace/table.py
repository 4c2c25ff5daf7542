"""Monthly and quarterly series side by side, as the factor model takes them."""

from dataclasses import dataclass, replace

import numpy as np

from pencast.api import QUARTERLY, Bools, Floats, InformationSet, Ints, Panel, Period
from pencast_builtin.statespace.unknowns import REACH


@dataclass(frozen=True, eq=False)
class Table:
    """A monthly panel in which a quarterly figure stands in its last month."""

    panel: Panel
    quarterly: Bools
    has_target: bool = False
    """Whether the last series is one to be forecast."""

    @classmethod
    def of(
        cls, info: InformationSet, quarterly: tuple[str, ...], since: Period | None = None
    ) -> "Table":
        """The monthly predictors, these quarterly ones and the target, to the period's end."""
        observed = info.observed
        if since and observed.start < since < observed.end:
            observed = observed.between(since)
        # The first quarterly figures depend on months before the predictors' first.
        start, end = observed.start - REACH, max(info.cutoff, info.period.last())
        names = observed.names + quarterly + info.target.names
        values = np.full((end - start + 1, len(names)), np.nan)
        values[REACH : REACH + len(observed), : len(observed.names)] = observed.values

        def place(column: int, months: Ints, figures: Floats) -> None:
            inside = (months >= observed.start.index) & (months <= end.index)
            values[months[inside] - start.index, column] = figures[inside]

        groups = dict(observed.groups)
        for series in info.own_frequency:
            if series.name in quarterly:
                column = len(observed.names) + quarterly.index(series.name)
                place(column, series.month_indices, series.values)
                groups |= {series.name: series.group} if series.group else {}
        place(-1, period_ends(info), info.y)
        kinds = [False] * len(observed.names) + [True] * len(quarterly)
        kinds.append(info.period.months == QUARTERLY)
        return cls(Panel(start, values, names, groups=groups), np.array(kinds), has_target=True)

    def only(self, kept: Bools) -> "Table":
        """With these series alone."""
        if kept.all():
            return self
        names = tuple(name for name, keep in zip(self.panel.names, kept, strict=True) if keep)
        panel = replace(self.panel, values=self.panel.values.compress(kept, axis=1), names=names)
        return replace(self, panel=panel, quarterly=self.quarterly[kept])


def period_ends(info: InformationSet) -> Ints:
    """``Period.index`` of the month in which each period of the target ends."""
    return info.target.start.last().index + info.period.months * np.arange(len(info.target))
