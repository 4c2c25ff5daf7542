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
