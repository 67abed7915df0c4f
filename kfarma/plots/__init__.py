"""All drawing. A result's `plot` only calls it."""
