from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated, ClassVar, Literal

import numpy as np
import pandas as pd
import polars as pl
import pytest

import pencast
from pencast import PencastError
from pencast.api import Between, as_list
from pencast.core.options import check, limits, within_limits


@dataclass(frozen=True)
class Toy(pencast.Imputer):
    name: ClassVar[str] = "toy"
    lags: Annotated[int, Between(1, 1000)] = 1
    share: Annotated[float | None, Between(0, 1, closed="right")] = None
    factors: "Annotated[int | Literal['auto'], Between(1, 50)]" = "auto"
    delays: Annotated[Mapping[str, int] | Sequence[int], Between(-9, 9)] = ()
    scale: Annotated[float, Between(0, closed="none")] = 1.0
    other: "Unknown" = None  # noqa: F821


@pytest.mark.parametrize(
    "option",
    [
        {"lags": 1000},
        {"lags": np.int64(1)},
        {"share": 1},
        {"factors": 50},
        {"delays": {"a": -9}},
        {"delays": np.array([9, 0])},
        {"delays": pd.Series({"a": 1})},
    ],
)
def test_values_within_the_limits_are_taken(option):
    check(Toy, option, "imputer 'toy'")
    ((name, value),) = option.items()
    assert getattr(Toy(**option), name) is value


@pytest.mark.parametrize(
    ("option", "wanted"),
    [
        ({"lags": 1001}, "a whole number from 1 to 1,000, not 1001"),
        ({"lags": 10**400}, "a whole number from 1 to 1,000"),
        ({"lags": 2.5}, "a whole number"),
        ({"lags": True}, "a whole number"),
        ({"share": 0}, "a number above 0 and at most 1 or null"),
        ({"share": float("nan")}, "a number above 0"),
        ({"scale": float("inf")}, "a number above 0, not inf"),
        ({"factors": "many"}, "a whole number from 1 to 50 or 'auto'"),
        ({"delays": {"a": 10}}, "a mapping of names, each to a whole number from -9 to 9"),
        ({"delays": [0, "x"]}, ".* a list, each item a whole number from -9 to 9"),
    ],
)
def test_others_are_refused_alike_by_the_registry_and_the_class(option, wanted):
    message = f"Option '{next(iter(option))}' of the imputer 'toy' must be {wanted}"
    with pytest.raises(PencastError, match=message):
        check(Toy, option, "imputer 'toy'")
    with pytest.raises(PencastError, match=message):
        Toy(**option)


def test_a_task_checks_its_arguments_before_it_starts():
    calls = []

    @within_limits
    def task(sizes: Annotated[Sequence[int] | int, Between(1, 9)] = 1):
        calls.append(as_list(sizes))

    task(size for size in (2, 3))
    with pytest.raises(PencastError, match="Option 'sizes' of the task 'task'"):
        task(sizes=[2, 10])
    assert calls == [[2, 3]]
    assert limits(task) == {"sizes": Between(1, 9)}


def test_as_list_tells_one_thing_from_several():
    for one in ("ab", {"name": "mcp"}, 3, pl.DataFrame({"a": [1]}), pd.DataFrame({"a": [1]})):
        assert [item is one for item in as_list(one)] == [True]
    for several in ((0, 1), range(2), np.arange(2), pl.Series([0, 1]), iter([0, 1])):
        assert as_list(several) == [0, 1]
    assert as_list(None) == []
    with pytest.raises(PencastError, match="sizes is empty"):
        as_list([], "sizes")


def test_a_subclass_that_changes_a_default_keeps_the_limit():
    @dataclass(frozen=True)
    class Longer(Toy):
        lags: int = 12

    with pytest.raises(PencastError, match="from 1 to 1,000, not 0"):
        Longer(lags=0)


@pytest.mark.parametrize(
    ("name", "options"),
    [("ridge", {"degree": 2}), ("factor_midas", {"factors": 2, "max_factors": 4})],
)
def test_an_option_that_another_switches_off_is_named(name, options):
    with pytest.warns(pencast.PencastWarning, match=f"{[*options][-1]}=. has no effect"):
        pencast.model(name, **options)
