# @package _global_
# Out-of-sample forecasts against a benchmark, then the current forecast.
defaults:
  - /backtesting
  - _self_

models: [mcp, blend]
samples:
  ex_pandemic: not 2020Q1..2021Q2
  pandemic: 2020Q1..2021Q2
nowcast: true
