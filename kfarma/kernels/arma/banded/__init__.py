"""Likelihoods of a complete series that exploit the band of a moving average's covariance."""
