"""Checks on the settings of the screening and simulation tasks."""

import math
import numbers
from collections.abc import Mapping, Sequence
from typing import Any

from pencast.core import options
from pencast.core.errors import PencastError, suggest
from pencast.core.registry import contract, installed, resolve


def labelled(
    models: Any, kinds: Sequence[str] = ("penalty",), a: float | None = None
) -> dict[str, Any]:
    """Plugins of these kinds under their labels. ``a`` is for the penalties that lack one."""
    found: dict[str, Any] = {}
    for spec in options.as_list(models, "models"):
        if isinstance(spec, str | Mapping):
            given = {"name": spec} if isinstance(spec, str) else dict(spec)
            label, model = given.pop("label", None), _build(given, kinds, a)
        else:
            kind = next((kind for kind in kinds if isinstance(spec, contract(kind))), kinds[0])
            label, model = None, resolve(kind, spec)
        label = str(label or model.name)
        if label in found:
            raise PencastError(f"Two models are called {label!r}. Give one of them a 'label'.")
        found[label] = model
    return found


def _build(spec: dict[str, Any], kinds: Sequence[str], a: float | None) -> Any:
    name = str(spec.get("name", ""))
    kind_of = {known: kind for kind in reversed(kinds) for known in installed().names(kind)}
    if name and name not in kind_of:
        hint = suggest(name, kind_of)
        raise PencastError(f"{name!r} in models is not a model of this experiment. {hint}")
    kind = kind_of.get(name, kinds[0])
    takes_a = name and kind == "penalty" and "a" in options.defaults(installed().find(kind, name))
    return resolve(kind, {"a": a, **spec} if takes_a and a is not None else spec)


def whole_numbers(value: Any, key: str, least: int) -> list[int]:
    """A setting that takes one whole number or several, in rising order."""
    return sorted({whole_number(item, key, least) for item in options.as_list(value, key)})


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
