"""Compiled algorithms, one a file. Private: they check neither bounds nor input."""
