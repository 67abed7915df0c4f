"""Sums of unobserved ARIMA components: the model, its results and its fit."""
