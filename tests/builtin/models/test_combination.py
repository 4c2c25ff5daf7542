"""What combinations pass on to their members, and the options that the blend was released with."""

from dataclasses import dataclass

import pytest

import pencast


def test_a_sequential_member_is_refitted(economy):
    calls = []

    @dataclass(frozen=True)
    class Stepwise(pencast.Model):
        name = "stepwise"
        sequential = True

        def fit(self, info):
            calls.append(None)
            return pencast.model("mean").fit(info)

        def refit(self, info, previous):
            calls.append(previous.n_train)
            return pencast.model("mean").fit(info)

    inner = pencast.model("combination", members=[Stepwise(), "ar"])
    model = pencast.model("combination", members=[inner, "mean"])
    pencast.backtest(*economy, models=model, start="2000Q1", end="2000Q3", n_jobs=2)
    assert calls == [None, 80, 81]
    assert not pencast.model("blend").sequential


def test_the_blend_takes_three_weights_and_clips_only_for_other_members(economy):
    assert pencast.model("blend").clip is None
    assert pencast.model("blend", members=["mcp", "ridge"]).clip == 5
    assert pencast.model("blend", members=["mcp", "ridge"], clip=None).clip is None
    models = [{"name": "blend", "weights": [0, 1, 0]}, {"name": "bridge", "most_terms": 30}]
    blend, bridge, _ = pencast.backtest(
        *economy, models=models, start="2004Q3", end="2004Q3"
    ).forecasts["forecast"]
    assert blend == pytest.approx(bridge)
