"""Many series, and their scheduling."""
