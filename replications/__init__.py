"""Recompute, check and plot the results of five papers, or your own: run `kfarma-replicate`.

`Text`, `Check` and `figure` are public. Everything else here is private.
"""

from .suite.claims import Check, Text
from .suite.drawing import figure

__all__ = ["Check", "Text", "figure"]
