"""Saving and loading: the state of a model or a fit, and the JSON file that holds it."""
