# What backtests and nowcasts share.
defaults:
  - data: bundled
  - target: bundled
  - imputer: em
  - model: null
  - fitting
  - _self_

window: null # train on this many latest periods; null for all
exclude: [] # series not to use
transforms: null # a FRED-MD code for all series, or transforms.SERIES=CODE
target_transform: auto # growth, difference or none
data_start: null
target_start: null
