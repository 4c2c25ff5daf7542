# The members of model=blend, weighted equally. They stand for three views of the data, whose errors
# differ, and each follows the changes in trend growth in its own way.

# A few series matter.
- {name: penalized, penalty: lasso, basis: triangular, drift: 20, lambda_min_ratio: 0.02}
# Every series matters a little.
- {name: ridge, basis: triangular, discount: 0.98}
# A few common factors matter.
- {name: factor_midas, drift: 20}
