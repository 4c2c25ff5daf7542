import numpy as np
import pytest


@pytest.fixture
def data():
    """60 rows of 90 correlated columns in mixed units, of which the first three matter."""
    rng = np.random.default_rng(1)
    Z = rng.standard_normal((60, 90)) + 0.5 * rng.standard_normal((60, 1))
    y = 2 + Z[:, :3] @ [3.0, -2.0, 2.0] + rng.standard_normal(60)
    return Z * rng.uniform(0.1, 10, 90) + rng.normal(0, 5, 90), y
