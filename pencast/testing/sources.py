"""The contract check for a data source."""

from typing import Any

import numpy as np

from pencast.core.registry import Spec, resolve
from pencast.data.panel import Panel
from pencast.data.periods import MONTHLY
from pencast.data.transforms import CODES
from pencast.data.vintages import Vintages
from pencast.reading.frames import as_panel
from pencast.reading.prices import as_prices


def check_source(source: Spec) -> None:
    """Raise AssertionError unless the source gives well-formed data, the same each time.

    It reads the data, so give a source that downloads a local path or server.
    """
    source = resolve("source", source)
    roles = [role for role in ("predictors", "target", "prices") if hasattr(source, role)]
    assert roles, f"{source.name} defines none of predictors(), target() and prices()"
    for role in roles:
        first, second = (_checked(getattr(source, role)(), role) for _ in range(2))
        assert first == second, f"{role}() gave other data the second time; seed any random draws"


def _checked(data: Any, role: str) -> str:
    """The digest of data that pass the checks."""
    if role == "prices":
        return as_prices(data).digest()
    if not isinstance(data, Vintages):
        panel = as_panel(data, f"{role}()")
        _check_panel(panel, role)
        return panel.digest()
    months = data.months
    assert months, f"{role}() gave no vintages"
    assert all(month.months == MONTHLY for month in months), "vintages must be labelled by month"
    assert list(months) == sorted(set(months)), "the vintages' months must be in rising order"
    for month in (months[0], months[len(months) // 2], months[-1]):
        panel = data.read(month)
        _check_panel(panel, role)
        last = panel.start + np.flatnonzero(~np.isnan(panel.values).all(axis=1))[-1]
        assert last.last() <= month, f"the vintage {month} knows the future: it has {last}"
    return data.digest()


def _check_panel(panel: Panel, role: str) -> None:
    names, values = panel.names, panel.values
    assert values.ndim == 2 and values.shape[1] == len(names), "values need a column for each name"
    assert values.dtype == np.float64, f"values must be float64, not {values.dtype}"
    assert all(isinstance(name, str) and name for name in names), "each name must be text"
    assert len(set(names)) == len(names), "two series have the same name"
    assert not np.isinf(values).any(), "values must be finite, or NaN where missing"
    assert not np.isnan(values).all(), f"{role}() gave no figures"
    assert set(panel.codes.values()) <= set(CODES), "transform codes must be from 1 to 7"
    assert role != "target" or len(names) == 1, f"target() gave {len(names)} series, not one"
