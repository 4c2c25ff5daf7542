import numpy as np
import polars as pl
import pytest
from scipy.stats import sem

from pencast.evaluation.recovery import averaged, recovery


def test_a_wrong_sign_is_a_miss():
    rates = recovery(np.array([2, 1, 0, 0, 0, 0, -3]), np.array([1, -1, 1, 0, 0, 0, 0]))
    assert rates == {"sc_a": 1 / 3, "sc_b": 3 / 4, "false_positives": 1, "all_signs": False}


def test_means_come_with_their_standard_errors():
    draws = pl.DataFrame({"model": list("aaab"), "replication": [0, 1, 2, 0], "x": [1, 2, 6, 5]})
    assert averaged(draws, ["model"]).rows() == [
        ("a", 3, pytest.approx(sem([1, 2, 6]))),
        ("b", 5, None),
    ]
