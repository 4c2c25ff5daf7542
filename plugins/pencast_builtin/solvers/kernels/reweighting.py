"""Local linear approximation on the working set: a sequence of weighted Lassos."""

from pencast.api import compile_rule
from pencast.kernels import Rule, helper, penalty_derivative
from pencast_builtin.penalties.lasso import Lasso
from pencast_builtin.solvers.kernels.descent import descend, violation
from pencast_builtin.solvers.kernels.newton import Hessian, forget, new_hessian
from pencast_builtin.solvers.kernels.running import path_kernel
from pencast_builtin.solvers.kernels.working_set import Work, set_levels


def new_state(capacity: int) -> tuple[Hessian, Rule]:
    return new_hessian(capacity), compile_rule(Lasso())


@helper
def _reweight(
    work: Work, state: tuple[Hessian, Rule], rule: Rule, lam: float, tol: float, budget: int
) -> int:
    hessian, lasso = state
    while budget >= 0:
        settled = True
        for slot in range(work.size[0]):
            settled &= violation(work, rule, slot) <= tol
        if settled:
            break
        for slot in range(work.size[0]):
            work.level[slot] = penalty_derivative(rule, abs(work.beta[slot]), work.level[slot])
        budget = descend(work, hessian, lasso, lam, tol / 2, budget)
        set_levels(work, lam)
    return budget


@helper
def _reset(work: Work, state: tuple[Hessian, Rule]) -> None:
    forget(work, state[0])


reweighting_path = path_kernel(_reweight, _reset)
