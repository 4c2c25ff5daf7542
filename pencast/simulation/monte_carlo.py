"""The paper's two theorems, checked on simulated data."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from statistics import NormalDist
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from pencast.core import options
from pencast.core.arrays import Floats
from pencast.core.checkpoints import NO_CHECKPOINTS, Checkpoints
from pencast.core.errors import PencastError, suggest
from pencast.core.options import as_list
from pencast.core.registry import Spec, resolve
from pencast.core.results import Result
from pencast.core.settings import labelled, number, whole_number, whole_numbers
from pencast.core.threads import map_threads
from pencast.evaluation.recovery import averaged, recovery
from pencast.reading.grid import check_size
from pencast.regression.estimator import PenalizedRegression
from pencast.regression.inference import irrepresentable, standard_errors
from pencast.simulation.processes import DESIGNS, coefficients, moving_average

ORACLE = "oracle"
_CRITICAL = NormalDist().inv_cdf(0.975)


class _Cell(NamedTuple):
    design: str
    n_obs: int
    n_predictors: int
    size: int

    @property
    def rate(self) -> float:
        return math.sqrt(self.size * math.log(self.n_predictors) / self.n_obs)


def simulate(
    *,
    models: Sequence[Spec] | Spec = ("lasso", "scad", "mcp"),
    designs: Sequence[str] | Any = ("neighbours", "proxy"),
    n_obs: Sequence[int] | int = (100, 200, 400, 800),
    n_predictors: Sequence[int] | int = (200, 1000),
    sizes: Sequence[int] | int = (5, 10),
    replications: int = 50,
    serial: float = 0.5,
    error_serial: float = 0.0,
    cross: float = 0.5,
    noise: float = 1.0,
    tuner: Spec = "ebic",
    solver: Spec = None,
    seed: int = 0,
    n_jobs: int = 1,
    checkpoints: Checkpoints = NO_CHECKPOINTS,
) -> Result:
    """Errors, sign recovery and coverage of penalties on every combination of the settings.

    ``serial`` and ``error_serial`` are the MA(1) coefficients of the predictors and of the error,
    ``cross`` ties each predictor to its neighbour, and ``noise`` is the error's standard deviation.
    Every model sees the same data, and so does the oracle: least squares on the true predictors.
    """
    penalties, cells = labelled(models), _cells(designs, n_obs, n_predictors, sizes)
    if ORACLE in penalties:
        raise PencastError(f"The label {ORACLE!r} is taken. Give that model another.")
    settings: dict[str, Any] = {
        "replications": whole_number(replications, "replications", 1),
        "serial": number(serial, "serial", -1, 1),
        "error_serial": number(error_serial, "error_serial", -1, 1),
        "cross": number(cross, "cross", -1, 1),
        "noise": number(noise, "noise", above=0),
        "seed": whole_number(seed, "seed", 0),
    }
    study = _Study(penalties, solver, resolve("tuner", tuner), **settings)
    pieces = [checkpoints.piece(repr(cell), partial(study.run, cell, n_jobs)) for cell in cells]
    draws = pl.concat(piece.draws for piece in pieces)
    tables = {"summary": averaged(draws, ["model", *_Cell._fields, "rate"]), "draws": draws}
    described = {
        label: options.plain({"penalty": penalty, "solver": solver, "tuner": study.tuner})
        for label, penalty in penalties.items()
    }
    note = "An interval counts as covering only if its predictor was selected."
    return Result("simulate", tables, {"models": described | {ORACLE: {}}, **settings}, (note,))


def _cells(designs: Any, n_obs: Any, n_predictors: Any, sizes: Any) -> list[_Cell]:
    designs = list(dict.fromkeys(map(str, as_list(designs, "designs"))))
    for design in set(designs) - set(DESIGNS):
        raise PencastError(f"There is no design named {design!r}. {suggest(design, DESIGNS)}")
    sizes = whole_numbers(sizes, "sizes", 1)
    n_obs = whole_numbers(n_obs, f"n_obs, with a size of {sizes[-1]},", sizes[-1] + 10)
    widths = whole_numbers(
        n_predictors, f"n_predictors, with a size of {sizes[-1]},", 3 * sizes[-1]
    )
    check_size("n_obs by n_predictors", n_obs[-1] * widths[-1])
    return [_Cell(*cell) for cell in itertools.product(designs, n_obs, widths, sizes)]


@dataclass(frozen=True)
class _Study:
    penalties: dict[str, Any]
    solver: Spec
    tuner: Any
    replications: int
    serial: float
    error_serial: float
    cross: float
    noise: float
    seed: int

    def run(self, cell: _Cell, n_jobs: int) -> Result:
        label = "{}, T = {}, p = {}, s = {}".format(*cell)
        draws = map_threads(partial(self._draw, cell), range(self.replications), n_jobs, label)
        return Result("simulate", {"draws": pl.DataFrame([row for rows in draws for row in rows])})

    def _draw(self, cell: _Cell, replication: int) -> list[dict[str, Any]]:
        design, n, p, size = cell
        rng = np.random.default_rng([self.seed, n, p, size, replication])
        beta = coefficients(p, size, rng)
        X = DESIGNS[design](moving_average((n, p), self.serial, rng), beta, self.cross)
        y = X @ beta + self.noise * moving_average((n,), self.error_serial, rng)
        X, y, support = X - X.mean(axis=0), y - y.mean(), np.flatnonzero(beta)
        paths = {}
        for label, penalty in self.penalties.items():
            model = PenalizedRegression(penalty, self.solver, self.tuner).fit(X, y)
            paths[label] = model.coef_, model.path_.coef
        oracle = np.zeros(p)
        oracle[support] = np.linalg.lstsq(X[:, support], y, rcond=None)[0]
        paths[ORACLE] = oracle, oracle[None]
        condition = irrepresentable(X / X.std(axis=0), support, np.sign(beta[support]))
        return [
            {"model": label, **cell._asdict(), "rate": cell.rate, "replication": replication}
            | self._measures(X, y, beta, estimate, cell.rate)
            | {"signs_on_path": bool((np.sign(path) == np.sign(beta)).all(axis=1).any())}
            | {"irrepresentable": condition}
            for label, (estimate, path) in paths.items()
        ]

    def _measures(
        self, X: Floats, y: Floats, beta: Floats, estimate: Floats, rate: float
    ) -> dict[str, Any]:
        n, selected, miss = len(y), estimate != 0, estimate - beta
        # With serially correlated errors the scores are too, and Newey and West's rule applies.
        lags = int(4 * (n / 100) ** (2 / 9)) if self.error_serial else 0
        errors = standard_errors(X[:, selected], y - X @ estimate, hac_lags=lags)[1:]
        covered = (np.abs(miss[selected]) <= _CRITICAL * errors) & (beta[selected] != 0)
        estimation, prediction = np.linalg.norm(miss), np.linalg.norm(X @ miss) / math.sqrt(n)
        return {
            "estimation_error": estimation,
            "prediction_error": prediction,
            "estimation_ratio": estimation / rate,
            "prediction_ratio": prediction / rate,
            **recovery(estimate, beta),
            "coverage": covered.sum() / np.count_nonzero(beta),
        }
