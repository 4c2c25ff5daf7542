# The members of model=blend, weighted equally. All complete the period in the same way, and stand
# for three views of how the series then bear on the target.

# A few series matter, each in the direction of its record.
- {name: bridge, penalty: lasso, tuner: bic, focus: 1}
# A few dozen matter a little, in the same way.
- {name: bridge, most_terms: 30}
# Series offset one another, as imports do sales.
- {name: bridge, signs: free, focus: 1}
