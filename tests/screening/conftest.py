import polars as pl
import pytest

import pencast


@pytest.fixture(scope="session")
def market():
    return pencast.source("simulated_market", n_stocks=150, n_weeks=121, size=6)


@pytest.fixture(scope="session")
def prices(market):
    return market.prices().to_frame()


@pytest.fixture(scope="session")
def fund(market):
    return market.fund().select("date", nav=pl.nth(1))
