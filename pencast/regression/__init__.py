"""Penalized least squares: the penalty, solver and tuner contracts, and the estimator."""
