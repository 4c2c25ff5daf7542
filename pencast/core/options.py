"""A plugin's options: its dataclass fields, checked on the way in and made plain on the way out."""

import dataclasses
import numbers
import os
import types
import typing
from collections.abc import Mapping
from functools import cache
from typing import Any, Literal

from pencast.core.errors import PencastError, suggest

_SCALARS: dict[object, tuple[type, str]] = {
    bool: (bool, "true or false"),
    int: (numbers.Integral, "a whole number"),
    float: (numbers.Real, "a number"),
    str: (str, "text"),
    type(None): (type(None), "null"),
}


def defaults(plugin: type) -> dict[str, Any]:
    """Each option with its default, or ``dataclasses.MISSING`` where it has none."""
    return {
        f.name: f.default if f.default_factory is dataclasses.MISSING else f.default_factory()
        for f in dataclasses.fields(plugin)
        if f.init
    }


def check(plugin: type, options: Mapping[str, Any], subject: str) -> None:
    """Refuse unknown or missing options, and scalars of the wrong type."""
    known = defaults(plugin)
    hints = _hints(plugin)
    for key, value in options.items():
        if key not in known:
            raise PencastError(f"The {subject} has no option {key!r}. {suggest(key, known)}")
        if wanted := _mismatch(value, hints.get(key, Any)):
            raise PencastError(f"Option {key!r} of the {subject} must be {wanted}, not {value!r}.")
    for key, default in known.items():
        if default is dataclasses.MISSING and key not in options:
            raise PencastError(f"The {subject} needs a value for its option {key!r}.")


def plain(value: Any) -> Any:
    """A plugin or option as JSON-ready data, from which the registry builds the plugin again."""
    if dataclasses.is_dataclass(value) and isinstance(getattr(value, "name", None), str):
        names = ["name", *(f.name for f in dataclasses.fields(value) if f.init)]
        return {name: plain(getattr(value, name)) for name in names}
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if hasattr(value, "tolist"):
        return value.tolist()
    return value if value is None or isinstance(value, bool | int | float) else str(value)


@cache
def _hints(plugin: type) -> dict[str, Any]:
    try:
        return typing.get_type_hints(plugin)
    except NameError:  # annotations that name types imported for type checkers alone
        return {}


def _mismatch(value: Any, hint: Any) -> str | None:
    """What the annotation asks for, if it lists only scalars and the value is none of them."""
    is_union = typing.get_origin(hint) in (typing.Union, types.UnionType)
    wanted = []
    for part in typing.get_args(hint) if is_union else (hint,):
        if typing.get_origin(part) is Literal:
            if isinstance(value, str | int) and value in typing.get_args(part):
                return None
            wanted += [repr(choice) for choice in typing.get_args(part)]
        elif isinstance(part, type) and part in _SCALARS:
            accepted, words = _SCALARS[part]
            if isinstance(value, accepted) and (part is bool or not isinstance(value, bool)):
                return None
            if part is str and isinstance(value, os.PathLike):
                return None
            wanted.append(words)
        else:
            return None
    return " or ".join(wanted)
