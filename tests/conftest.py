import os
from pathlib import Path

import pytest

os.environ["MLFLOW_DISABLE_TELEMETRY"] = "true"

SHARED = Path(os.environ.get("PENCAST_SHARED", Path(__file__).parents[2] / "shared")).resolve()


def pytest_runtest_setup(item):
    if item.get_closest_marker("realdata") and not (SHARED / "data").is_dir():
        reason = f"no real data at {SHARED}; set PENCAST_SHARED"
        if os.environ.get("PENCAST_REQUIRE_SHARED"):
            pytest.fail(reason)
        pytest.skip(reason)


@pytest.fixture(scope="session")
def shared():
    """The folder that holds data/ and reference/, for tests marked realdata."""
    return SHARED


@pytest.fixture(scope="session")
def economy():
    """Twelve monthly series from 1980 to 2004 with a ragged edge, and quarterly growth."""
    from pencast.testing.economy import toy_economy

    return toy_economy()


@pytest.fixture(scope="session")
def information(economy):
    """Makes the information sets that a backtest of the toy economy hands to a model."""
    from dataclasses import dataclass

    import pencast

    def make(*data, horizon=0, start="2000Q1", end=None, **options):
        seen = []

        @dataclass(frozen=True)
        class Spy(pencast.Model):
            name = "spy"

            def fit(self, info):
                seen.append(info)
                return pencast.model("mean").fit(info)

        options = {"target_transform": "none", "benchmark": Spy(), **options}
        pencast.backtest(
            *(data or economy),
            models=Spy(),
            horizons=horizon,
            start=start,
            end=end or start,
            **options,
        )
        return seen if end else seen[0]

    return make


@pytest.fixture(scope="session")
def quick():
    """The spec of a registered model, with lighter settings where its defaults are slow."""
    lighter = {"dfm": {"factors": 1, "tol": 1e-4}, "sklearn": {"params": {"max_iter": 5}}}
    return lambda name: {"name": name, **lighter.get(name, {})}
