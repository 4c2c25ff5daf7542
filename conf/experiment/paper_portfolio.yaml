# @package _global_
# The paper's section 4.2: how many of a known portfolio's stocks each method finds.
defaults:
  - /data: yahoo_nyse
  - /fitting
  - /screener: null
  - _self_

task: portfolio
models: [mcp, scad, lasso]
penalty:
  a: 14
sizes: [34, 40]
replications: 3
first_window: 209
step: 1
exposure: 10 # gross; 1 is a long-only fund
snr: 10
weights: equal # or unequal
