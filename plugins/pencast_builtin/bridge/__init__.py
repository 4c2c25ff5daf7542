"""Bridge forecasts: complete the period first, then regress on whole periods."""
