"""Recompute, check and plot the results of five texts, or your own: run `kfarma-replicate`.

`Text` and `Check` are public. Everything else here is private.
"""

from .suite.claims import Check, Text

__all__ = ["Check", "Text"]
