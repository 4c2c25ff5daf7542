"""What every other package stands on: errors, options, hooks, threads, files and results."""
