# @package _global_
# A backtest in which each origin sees the vintages of its day, for as long as there are any.
defaults:
  - /backtesting
  - _self_
  - override /data: fred_md_vintages
  - override /target: gdp_vintages

models: [mcp, blend]
horizon: [0, 2/3]
start: 2000Q1
calibration: 40
samples:
  to_2016Q2: 2000Q1..2016Q2
