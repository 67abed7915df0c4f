"""Models with known parameters. Private: use the names in `kfarma`."""
