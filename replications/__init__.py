"""Recompute, check and plot the results of five texts. Private: run `kfarma-replicate`."""
