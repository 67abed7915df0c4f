"""The seasonal ARIMA model, its results and its fit."""
