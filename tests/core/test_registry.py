from dataclasses import dataclass
from types import SimpleNamespace

import pytest

import pencast
from pencast import PencastError, PencastWarning
from pencast.core import registry
from pencast.core.options import plain
from pencast.core.registry import Registry


@dataclass(frozen=True)
class Zeros(pencast.Imputer):
    name = "zeros"
    level: float = 0.0


def offering(*plugins):
    @pencast.hookimpl
    def pencast_imputers():
        return plugins

    return type("Hooks", (), {"pencast_imputers": staticmethod(pencast_imputers)})()


def test_a_name_a_mapping_and_an_object_all_resolve():
    found = Registry()
    found.add(offering(Zeros), "mine")
    assert found.resolve("imputer", "zeros") == Zeros()
    assert found.resolve("imputer", {"name": "zeros", "level": 2}) == Zeros(2)
    assert found.resolve("imputer", Zeros(3)) == Zeros(3)


def test_a_name_clash_names_both_packages():
    found = Registry()
    found.add(offering(Zeros), "first")
    found.add(offering(Zeros), "second")
    with pytest.raises(PencastError, match="'first' and 'second' both offer"):
        found.resolve("imputer", "zeros")


def test_a_package_that_fails_is_reported_and_the_rest_work(monkeypatch):
    def point(name, load):
        return SimpleNamespace(name=name, dist=SimpleNamespace(name=name), load=load)

    points = [
        point("unimportable", lambda: __import__("no_such_module")),
        point("sloppy", lambda: offering(object)),
        point("good", lambda: offering(Zeros)),
    ]
    monkeypatch.setattr(registry, "entry_points", lambda group: points)
    found = Registry()
    with pytest.warns(PencastWarning, match="'unimportable' failed to load.*no_such_module"):
        found.add_installed()
    with pytest.warns(PencastWarning, match="'sloppy' failed to load"):
        assert found.names("imputer") == ["zeros"]


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("realing", {}, "Did you mean 'realign'"),
        ("em", {"factor": 2}, "Did you mean 'factors'"),
        ("em", {"factors": "two"}, "must be a whole number from 1 to 1,000, not 'two'"),
        ("em", {"factors": True}, "must be a whole number"),
    ],
)
def test_mistakes_get_a_remedy(name, options, message):
    with pytest.raises(PencastError, match=message):
        pencast.imputer(name, **options)


def test_a_plugin_of_another_kind_is_refused(economy):
    with pytest.raises(PencastError, match="no imputer"):
        pencast.backtest(*economy, imputer=pencast.penalty("mcp"))


@pytest.mark.parametrize("name", ["blend", "post_ols", "sg_lasso"])
def test_plain_options_build_the_same_plugin_again(name):
    options = plain(pencast.model(name))
    assert plain(registry.resolve("model", options)) == options


def test_every_promised_name_loads():
    assert all(getattr(pencast, name) is not None for name in pencast.__all__)
