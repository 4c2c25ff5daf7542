# Unless one of these is chosen, each model keeps its own.
defaults:
  - penalty: null
  - solver: null
  - tuner: null
