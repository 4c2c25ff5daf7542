"""Checks on the settings of the screening and simulation tasks."""

import math
import numbers
from collections.abc import Iterable, Mapping
from typing import Any

from pencast.core import options
from pencast.core.errors import PencastError, suggest
from pencast.core.registry import installed, resolve


def labelled(
    models: Any, others: Mapping[str, Any] | None = None, a: float | None = None
) -> dict[str, Any]:
    """Penalties, or ``others`` by name, under their labels. ``a`` is for those that lack one."""
    found: dict[str, Any] = {}
    for spec in listed(models, "models"):
        if isinstance(spec, str | Mapping):
            given = {"name": spec} if isinstance(spec, str) else dict(spec)
            label, model = given.pop("label", None), _build(given, others or {}, a)
        else:
            label, model = None, resolve("penalty", spec)
        label = str(label or model.name)
        if label in found:
            raise PencastError(f"Two models are called {label!r}. Give one of them a 'label'.")
        found[label] = model
    return found


def _build(spec: dict[str, Any], others: Mapping[str, Any], a: float | None) -> Any:
    name, penalties = str(spec.get("name", "")), installed().names("penalty")
    if name in others:
        if len(spec) > 1:
            raise PencastError(f"The model {name!r} has no options. Give just its name.")
        return others[name]
    if name and name not in penalties:
        hint = suggest(name, [*penalties, *others])
        raise PencastError(f"{name!r} in models is not a model of this experiment. {hint}")
    if name and a is not None and "a" in options.defaults(installed().find("penalty", name)):
        spec = {"a": a, **spec}
    return resolve("penalty", spec)


def listed(value: Any, key: str) -> list[Any]:
    """A setting that takes one item or several."""
    several = isinstance(value, Iterable) and not isinstance(value, str | Mapping)
    items = list(value) if several else [value]
    if not items:
        raise PencastError(f"{key} is empty. Give at least one.")
    return items


def whole_numbers(value: Any, key: str, least: int) -> list[int]:
    """A setting that takes one whole number or several, in rising order."""
    return sorted({whole_number(item, key, least) for item in listed(value, key)})


def whole_number(value: Any, key: str, least: int) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or int(value) < least:
        raise PencastError(f"{key} takes whole numbers of {least} or more, not {value!r}.")
    return int(value)


def number(value: Any, key: str, above: float, below: float = math.inf) -> float:
    """A setting that lies strictly between two bounds."""
    if not (isinstance(value, numbers.Real) and above < float(value) < below):
        bound = f" and below {below:g}" if below < math.inf else ""
        raise PencastError(f"{key} must be a number above {above:g}{bound}, not {value!r}.")
    return float(value)
