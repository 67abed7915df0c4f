"""General linear Gaussian systems. Private: use the names in `kfarma`."""
