"""The commands: Hydra composes an experiment, and MLflow records it."""
