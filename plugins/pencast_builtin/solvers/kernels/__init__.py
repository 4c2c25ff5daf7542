"""The compiled parts of the built-in solvers, imported only when a fit needs them."""
