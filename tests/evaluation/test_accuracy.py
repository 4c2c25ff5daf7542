import numpy as np
import pytest

from pencast.evaluation.accuracy import confidence_set, diebold_mariano

T = np.arange(1, 61)
E1 = np.sin(T * T / 7) + 0.6 * np.sin((T - 1) ** 2 / 7)
E2 = 1.3 * np.cos(T * T / 11) + 0.5 * np.sin(T / 3)


# From R: forecast::dm.test(e1[1:n], e2[1:n], h = steps), forecast 8.20.
@pytest.mark.parametrize(
    ("n", "steps", "statistic", "p_value"),
    [
        (60, 1, -1.817306426613, 0.074249426224),
        (60, 2, -1.864340014093, 0.067251070631),
        (60, 4, -2.769019655946, 0.007503113791),
        (9, 1, -1.041900914915, 0.327917833495),
        (9, 2, -0.737781011015, 0.481725160203),
        (9, 4, -0.770008099201, 0.463423741749),
    ],
)
def test_diebold_mariano_agrees_with_r(n, steps, statistic, p_value):
    found = diebold_mariano(E1[:n] ** 2, E2[:n] ** 2, steps)
    assert found == pytest.approx((statistic, p_value), abs=1e-10)


def test_negative_variance_falls_back_to_one_step_as_in_r():
    errors = np.tile([2, 0], 10) + T[:20] / 50
    found = diebold_mariano(errors**2, np.ones(20), 2)
    assert found == pytest.approx((2.622236075679, 0.016769318585), abs=1e-10)


@pytest.mark.parametrize(
    ("losses", "others", "steps"),
    [
        (E1**2, E1**2, 1),
        (E1**2, E1**2 * (1 + 1e-15), 1),
        (E1**2, E1**2 + 1, 1),
        (E1[:7] ** 2, E2[:7] ** 2, 1),
        (E1[:10] ** 2, E2[:10] ** 2, 12),
        (E1[:0], E2[:0], 1),
    ],
)
def test_no_statistic_where_it_would_mean_nothing(losses, others, steps):
    assert diebold_mariano(losses, others, steps) is None


@pytest.fixture
def losses():
    return np.random.default_rng(3).normal(size=(120, 3)) ** 2 * [5, 1, 1.05]


def test_confidence_set_drops_only_the_bad_model_and_is_seeded(losses):
    bad, *good = p_values = confidence_set(losses)
    assert bad < 0.01 and min(good) > 0.1 and max(good) == 1
    assert confidence_set(losses) == p_values


def test_twins_share_a_p_value_and_leave_the_others_alone(losses):
    a, b, c = confidence_set(losses)
    assert confidence_set(losses[:, [0, 0, 1, 2, 1]]) == [a, a, b, c, b]
    assert confidence_set(losses[:, [0, 0]]) == [1, 1]


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_a_model_worse_by_a_constant_is_dropped():
    assert confidence_set(np.ones((16, 2)) * [4, 1]) == [0, 1]


def test_no_set_for_one_model_or_a_tiny_sample(losses):
    assert confidence_set(losses[:, :1]) is None
    assert confidence_set(losses[:7]) is None
