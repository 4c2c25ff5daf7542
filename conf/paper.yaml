# The data and samples of Uematsu and Tanaka (2017), section 4.1.
defaults:
  - backtesting
  - _self_
  - override data: fred_md
  - override target: fred

data:
  vintage: 2016-08
target:
  vintage: 2016-08-26
exclude: [NONBORRES] # the paper's other ten omissions start after data_start
seasonal: false
data_start: 1959-03
target_start: 1959Q4
start: 2000Q1
samples:
  first: ..2007Q4
  second: 2008Q1..
peek: true # beyond horizon 1 the paper uses a GDP figure that was not yet published
