"""A sum of independent ARIMA components: its state-space system, and its likelihood."""
