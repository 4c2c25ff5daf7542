"""Scores of forecasts, and tests that compare them."""
