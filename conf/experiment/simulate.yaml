# @package _global_
# Monte Carlo for the paper's two theorems.
defaults:
  - /fitting
  - _self_

task: simulate
models: [lasso, scad, mcp]
designs: [neighbours, proxy]
n_obs: [100, 200, 400, 800]
n_predictors: [200, 1000]
sizes: [5, 10]
replications: 50
serial: 0.5
error_serial: 0.0
cross: 0.5
noise: 1.0
