"""From what users list as ``models`` to screeners."""

from typing import Any

from pencast.core.labels import labelled
from pencast.core.registry import Spec, resolve
from pencast.screening.screener import Screener

MIN_OBS = 24


def screeners(
    models: Any, solver: Spec, tuner: Spec, a: float | None = None
) -> dict[str, Screener]:
    """The screeners under their labels. A penalty stands for ``penalized`` with that penalty."""
    penalized = {"name": "penalized", "solver": solver, "tuner": resolve("tuner", tuner)}
    return {
        label: model
        if isinstance(model, Screener)
        else resolve("screener", penalized | {"penalty": model})
        for label, model in labelled(models, ("screener", "penalty"), a).items()
    }
