# A folder, which gets a SQLite store and the artifacts, or the address of a server or database.
uri: ${oc.env:MLFLOW_TRACKING_URI,mlruns}
experiment: ${hydra:runtime.choices.experiment}
