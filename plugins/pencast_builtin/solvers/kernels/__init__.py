"""The compiled parts of the built-in solvers, imported only when a fit needs them.

With X and y standardised so that the loss is |y − Xβ|² / 2, they find a stationary point of

    |y − Xβ|² / 2 + Σ p(|β_j|; λ_j) + Σ ρ_j β_j² / 2,
    λ_j = (1 − ridge) λ w_j,   ρ_j = ridge λ w_j.

Write r = y − Xβ for the residuals, c = X′r for the correlations and G = X′X for the Gram matrix.
The first-order (KKT) conditions are

    c_j = ρ_j β_j + sign(β_j) p′(|β_j|; λ_j)   on the support,        |c_j| ≤ λ_j   off it.

``path`` walks down the λ. At each, one of ``coordinate_descent``, ``lla`` and ``fista`` solves on
the ``working_set``, and ``kkt`` admits the other columns that break their condition, until none do.
"""
