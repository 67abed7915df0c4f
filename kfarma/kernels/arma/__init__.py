"""The filters and the smoother of an ARIMA model."""
