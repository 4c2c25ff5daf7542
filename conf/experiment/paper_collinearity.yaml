# @package _global_
# The table on collinearity in the paper's appendix.
defaults:
  - /fitting
  - _self_

task: collinearity
models: [mcp]
n_obs: [300, 500, 1000]
correlations: [0.5, 0.98]
decay: 4
replications: 20
noise: 1.0

published: |
  correlation, n_obs, sc_a, sc_b, mse
  0.5,  300 500 1000, 0.89 0.88 1.00, 0.98 0.99 1.00, 1.10 1.19 1.25
  0.98, 300 500 1000, 0.96 0.96 0.95, 1.01 1.00 1.00, 0.99 0.98 3.49
