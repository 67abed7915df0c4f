"""Seasonal adjustment: the canonical decomposition, outliers and calendar effects."""
