"""Compiled algorithms. Private: they check neither bounds nor input."""
