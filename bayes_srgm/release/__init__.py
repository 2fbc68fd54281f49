"""Forecasts, backtests and release decisions."""
