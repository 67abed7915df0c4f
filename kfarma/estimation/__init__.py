"""Fitting models to data. Private: use the names in `kfarma`."""
