"""Ctrl-C ends fits that would otherwise never end: no solver can meet a tolerance of 1e-300."""

import signal
import threading
import time

import numpy as np
import pytest

from pencast import PenalizedRegression, penalty, solver
from pencast_builtin.solvers.kernels import path

pytestmark = pytest.mark.filterwarnings("ignore:The chosen fit")


def interrupt_once_busy():
    began = time.process_time()
    while time.process_time() - began < 0.2:
        time.sleep(0.01)
    signal.raise_signal(signal.SIGINT)


@pytest.mark.parametrize(
    ("how", "n_jobs", "capacity"),
    [
        ("coordinate_descent", 1, 104),
        ("coordinate_descent", 2, 104),
        ("lla", 1, 104),
        ("proximal_gradient", 1, 104),
        ("coordinate_descent", 1, 0),
    ],
    ids=["descent", "two threads", "lla", "proximal", "no working set"],
)
def test_ctrl_c_ends_a_fit_and_the_next_is_unharmed(data, monkeypatch, how, n_jobs, capacity):
    monkeypatch.setattr(path, "capacity_for", lambda problem: max(capacity, 8))
    rule = penalty("mcp", ridge=0.5)
    usual = PenalizedRegression(rule, solver(how, max_iter=50), n_lambdas=5)
    expected = usual.fit(*data).coef_
    endless = PenalizedRegression(rule, solver(how, tol=1e-300, max_iter=10**9), n_jobs=n_jobs)
    if capacity < 8:
        endless.set_params(lambdas=[0.01])
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    others, presser = set(threading.enumerate()), threading.Thread(target=interrupt_once_busy)
    try:
        with pytest.raises(KeyboardInterrupt):
            presser.start()
            endless.fit(*data)
    finally:
        presser.join()
        signal.signal(signal.SIGINT, before)
    for worker in set(threading.enumerate()) - others:
        worker.join(timeout=30)
        assert not worker.is_alive()
    assert np.array_equal(usual.fit(*data).coef_, expected)
