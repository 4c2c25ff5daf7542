from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pytest

import pencast
from pencast.api import Change, Holdings
from pencast.core.registry import installed
from pencast.testing import check_screener


@dataclass(frozen=True)
class Spoilt(pencast.Screener):
    name = "spoilt"
    spoil: Any = None

    def fit(self, returns, rng):
        found = pencast.screener("penalized", tuner="ebic").fit(returns, rng)
        return self.spoil(Holdings(found.weights), returns)


def changing_its_input(found, returns):
    returns.fund[0] += 1e-9
    return found


@pytest.mark.parametrize("name", installed().names("screener"))
def test_the_built_in_screeners_keep_the_contract(name):
    check_screener(name)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda found, _: found.weights, "in place of Holdings"),
        (lambda found, _: Holdings(found.weights[1:]), "no array of shape"),
        (lambda found, _: Holdings(found.weights * np.nan), "not finite"),
        (lambda found, _: Holdings(found.weights * 100), "gave weights"),
        (lambda found, _: Holdings(found.weights[::-1]), "puts the stocks"),
        (lambda found, _: Holdings(found.weights - 0.01), "short positions"),
        (lambda found, _: Holdings(found.weights + 0.01), "never listed"),
        (lambda found, _: Holdings(found.weights * np.random.uniform(0.99, 1)), "not repeatable"),
        (lambda found, _: replace(found, probabilities=found.weights * 5), "outside 0 to 1"),
        (lambda found, _: replace(found, changes=(Change(3, 0, 0, 9, 1),)), "change outside"),
        (lambda found, _: replace(found, baskets={-1: 0.9}), "not among"),
        (changing_its_input, "changed its input"),
    ],
)
def test_a_broken_screener_is_caught(spoil, message):
    with pytest.raises(AssertionError, match=message):
        check_screener(Spoilt(spoil))


def test_a_screener_that_gives_only_weights_gets_a_whole_report(tmp_path):
    market = pencast.source("simulated_market", n_stocks=30, n_weeks=120, size=3)
    plain = Spoilt(lambda found, _: found)
    result = pencast.screen(market.fund(), market.prices(), models=plain, resamples=0)
    assert set(market.holdings()) <= set(result.holdings["ticker"])
    assert result.holdings["std_error"].is_null().all() and result.probabilities.is_empty()
    assert pencast.report(result, tmp_path)[0].read_text(encoding="utf-8").count("<svg") == 3
    with pytest.raises(pencast.PencastError, match="'spoilt' gave weights that are not finite"):
        broken = Spoilt(lambda found, _: Holdings(found.weights * np.nan))
        pencast.screen(market.fund(), market.prices(), models=broken)
