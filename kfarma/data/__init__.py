"""Arrays and frames in, with their time axis."""
