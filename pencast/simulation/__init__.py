"""Monte Carlo evidence on the oracle results."""
