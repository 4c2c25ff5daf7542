"""From the config's groups to plugins. An option that would have no effect is never let pass."""

from collections.abc import Collection
from dataclasses import MISSING, dataclass, field
from typing import Any

from pencast.app.groups import GROUPS, choices
from pencast.core.errors import PencastError, suggest
from pencast.core.options import as_list, defaults, plain
from pencast.core.registry import installed, resolve
from pencast.forecasting.model import resolve_model
from pencast.regression.solver import solver_for

Options = dict[str, Any]

_FITTING = ("penalty", "solver", "tuner")


@dataclass
class Choices:
    """Builds what a config chooses, and keeps account of where each option went."""

    config: Options
    typed: Collection[str]
    """The keys set on the command line; the rest of the config is the experiment's."""
    in_sweep: bool = False
    """Jobs of a sweep share their options, so one that suits only some jobs is no mistake."""
    notes: list[str] = field(default_factory=list)
    seeded: bool = False
    """Whether any plugin took the seed."""
    _used_by: dict[str, list[str]] = field(default_factory=dict)
    _offered: dict[str, set[str]] = field(default_factory=dict)

    def plugin(self, group: str) -> Any:
        """The plugin chosen in a group that has a choice of its own, such as ``data``."""
        name = self._group(group).get("name")
        if name is None:
            raise PencastError(f"No {group} is chosen. {suggest('', choices(group))}")
        kind = GROUPS[group]
        spec = _model_spec(name) if kind == "model" else {"name": name}
        spec = self._with_options(group, kind, spec, name)
        self._account(group, [name])
        for option, default in defaults(installed().find(kind, spec["name"])).items():
            if default is MISSING and option not in spec:
                raise PencastError(f"{group}={name} needs a value for {group}.{option}.")
        return resolve(kind, spec)

    def models(self) -> list[Any]:
        """The forecasting models, each with the penalty, solver and tuner asked for."""
        models, names = [], []
        for item in self._listed():
            names.append(str(item.get("name") if isinstance(item, dict) else item))
            spec = self._with_options("model", "model", _model_spec(item), names[-1])
            own = defaults(installed().find("model", spec["name"]))
            for kind in (kind for kind in _FITTING if kind in own):
                # A label such as post_scad has settled the penalty already.
                settled = kind in spec and not self._is_choice(kind, spec[kind])
                part = spec.get(kind, own[kind])
                spec[kind] = self._part(kind, part, names[-1], settled, spec.get("penalty"))
            models.append(resolve("model", spec))
        for group in ("model", *_FITTING):
            self._account(group, names)
        return models

    def penalties(self, own: Options) -> Options:
        """``models``, ``solver`` and ``tuner`` for a task whose models are bare penalties.

        ``own`` holds the task's defaults.
        """
        models, names, penalized = [], [], []
        for item in self._listed():
            spec = _mapping(item)
            names.append(str(spec.get("name")))
            if names[-1] in installed().names("penalty"):
                settled = not self._is_choice("penalty", spec)
                spec = self._part("penalty", spec, names[-1], settled)
                penalized.append(names[-1])
            elif names[-1] in installed().names("screener"):
                spec = self._part(
                    "screener", spec, names[-1], not self._is_choice("screener", spec)
                )
            models.append(spec if len(spec) > 1 else names[-1])
        arguments: Options = {"models": models}
        for kind in ("solver", "tuner"):
            for name in penalized:
                arguments[kind] = self._part(kind, own[kind], name, False, name)
        for group in (*_FITTING, "screener"):
            self._account(group, names)
        return arguments

    def _listed(self) -> list[Any]:
        """Naming one model or penalty narrows the experiment's list to it."""
        model, penalty = (self._group(group).get("name") for group in ("model", "penalty"))
        chosen = [name for name in (self._group("screener").get("name"), model or penalty) if name]
        if "models" not in self.typed and chosen:
            return chosen
        if model and "model" in self.typed:
            raise PencastError("Give either model= or models=, not both.")
        if not self.config.get("models"):
            raise PencastError("models is empty. Name at least one, such as models=[mcp].")
        return as_list(self.config["models"])

    def _part(self, kind: str, own: Any, user: str, settled: bool, penalty: Any = None) -> Any:
        """A model's penalty, solver or tuner, as the group of that name changes it."""
        group = self._group(kind)
        if "name" in group and not settled:
            self._used_by.setdefault(kind, []).append(user)
            own = own if self._is_choice(kind, own) else group["name"]
        if own is None and group and kind == "solver" and penalty:
            own = solver_for(resolve("penalty", penalty)).name
        return None if own is None else self._with_options(kind, kind, _mapping(own), user)

    def _is_choice(self, kind: str, spec: Any) -> bool:
        return spec is not None and _mapping(spec).get("name") == self._group(kind).get("name")

    def _with_options(self, group: str, kind: str, spec: Options, user: str) -> Options:
        """The spec with the group's options, as far as its plugin has them."""
        offered = defaults(installed().find(kind, str(spec.get("name"))))
        self._offered.setdefault(group, set()).update(offered)
        given = {key: value for key, value in self._group(group).items() if key in offered}
        for key in given:
            self._used_by.setdefault(f"{group}.{key}", []).append(user)
        if "seed" in offered and "seed" not in given and "seed" not in spec:
            given["seed"] = self.config["seed"]
            self.seeded = True
        return {**spec, **given}

    def _account(self, group: str, users: list[str]) -> None:
        """Refuse what the group sets in vain, and report what reaches only some of the models."""
        narrowed = {group, "models", "model", "penalty"} if group in _FITTING else {group}
        for option, value in self._group(group).items():
            key = group if option == "name" else f"{group}.{option}"
            if key in GROUPS and group not in (*_FITTING, "screener"):
                continue
            takers = self._used_by.get(key, [])
            # A preset's option lapses when the user replaces the plugin that it was meant for.
            if key not in self.typed and (takers or narrowed & set(self.typed)):
                continue
            passed = ", ".join(user for user in users if user not in takers)
            if takers and passed:
                self.notes.append(f"{key}={value} applies to {', '.join(takers)}, not to {passed}.")
            elif not takers and self.in_sweep and (key == group or _having(group, option)):
                self.notes.append(f"{key}={value} has no effect on {passed}.")
            elif not takers:
                raise PencastError(f"{key} has no effect on {passed}. {self._remedy(key)}")

    def _remedy(self, key: str) -> str:
        group, _, option = key.partition(".")
        if option and (others := _having(group, option)):
            return f"It is an option of {group}={' or '.join(others)}."
        if not option or group not in self._offered:
            return f"Leave it out, or choose a model whose {group} is open to choice."
        return suggest(option, self._offered[group])

    def _group(self, group: str) -> Options:
        return _mapping(self.config.get(group) or {})


def _mapping(spec: Any) -> Options:
    spec = plain(spec)
    return spec if isinstance(spec, dict) else {"name": spec}


def _model_spec(item: Any) -> Options:
    """A model's name or label as a mapping, in which only a label settles the penalty."""
    if isinstance(item, dict) and "name" not in item:
        raise PencastError(f"The model {item} needs a 'name' beside its options.")
    spec = _mapping(item)
    if spec["name"] in installed().names("model"):
        return spec
    meant = plain(resolve_model(spec.pop("name")))
    return {key: value for key, value in meant.items() if key not in ("solver", "tuner")} | spec


def _having(group: str, option: str) -> list[str]:
    """The group's choices that have this option."""
    entries = installed().entries(GROUPS[group])
    return [e.name for e in entries if option in defaults(e.plugin) and e.name in choices(group)]
