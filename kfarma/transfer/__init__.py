"""Transfer functions: prewhitening and the fit."""
